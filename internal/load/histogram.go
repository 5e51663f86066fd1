package load

import (
	"math"
	"math/bits"
	"time"
)

// Each doubling is cut into 2^precisionBits buckets, so a quantile is off by less than 0.4%.
const precisionBits = 7

// Histogram holds any number of latencies in a fixed space.
type Histogram struct {
	counts      [(64 - precisionBits) << precisionBits]uint64
	total       uint64
	least, most time.Duration
}

func (h *Histogram) add(latency time.Duration) {
	if h.total == 0 {
		h.least = latency
	}
	h.least, h.most = min(h.least, latency), max(h.most, latency)
	shift := max(bits.Len64(uint64(latency))-precisionBits-1, 0)
	h.counts[shift<<precisionBits+int(latency>>shift)]++
	h.total++
}

func bucketMidpoint(bucket int) time.Duration {
	shift := max(bucket>>precisionBits-1, 0)
	return time.Duration(bucket-shift<<precisionBits)<<shift + time.Duration(1)<<shift/2
}

// Quantile returns the latency that this share of the calls did not exceed. The minimum (0) and the maximum (1) are
// exact.
func (h *Histogram) Quantile(share float64) time.Duration {
	rank := uint64(math.Ceil(share * float64(h.total)))
	if rank <= 1 {
		return h.least
	}
	var seen uint64
	for bucket, count := range h.counts {
		seen += count
		if seen >= rank && rank < h.total {
			return min(max(bucketMidpoint(bucket), h.least), h.most)
		}
	}
	return h.most
}
