package client_test

import (
	"fmt"
	"testing"

	"github.com/rala-project/rala/testnet/inprocess"
)

// The elements are spread over the key space, as those of a real file are.
func BenchmarkSetAddInBatchesOf10000(b *testing.B) {
	c, next := inprocess.Test(b, 1).Clients[0], 0
	for b.Loop() {
		elements := make([]string, 10_000)
		for i := range elements {
			next++
			elements[i] = fmt.Sprintf("example.org/mod%d h1:%016x%016[2]x%016[2]x", next*7919%1000003, uint64(next)*0x9e3779b97f4a7c15)
		}
		must(0, c.SetAdd(b.Context(), "s", elements...))
	}
}
