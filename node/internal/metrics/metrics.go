// Package metrics is a node's Prometheus metrics, which docs/monitoring.md explains. The node pushes counters and
// histograms as things happen, and gauges are read from its status at each scrape. No label takes its value from a stranger.
package metrics

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/rala-project/rala/protocol"
)

// Metrics has a registry of its own, since one process may run many nodes.
type Metrics struct {
	Reads, Writes Requests
	registry      *prometheus.Registry

	applied, decisions, rounds, forks, dropped prometheus.Counter
	roundsPerDecision, syncs                   prometheus.Histogram
	gossipDrops                                *prometheus.CounterVec
}

// Requests counts and times one kind of call.
type Requests struct {
	done, failed prometheus.Counter
	seconds      prometheus.Observer
}

// New starts all counters at zero. The node is asked for the gauges at each scrape.
func New(node Node) *Metrics {
	m := &Metrics{registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), statusCollector{node})
	auto := promauto.With(m.registry)
	counter := func(name, help string) prometheus.Counter {
		return auto.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	seconds := prometheus.ExponentialBuckets(0.000125, 2, 17)
	requests := auto.NewCounterVec(prometheus.CounterOpts{
		Name: "rala_requests_total", Help: "Reads and writes through this node.",
	}, []string{"kind", "result"})
	latency := auto.NewHistogramVec(prometheus.HistogramOpts{
		Name: "rala_request_seconds", Help: "How long those took.", Buckets: seconds,
	}, []string{"kind"})
	kind := func(name string) Requests {
		return Requests{requests.WithLabelValues(name, "done"), requests.WithLabelValues(name, "failed"), latency.WithLabelValues(name)}
	}
	m.Reads, m.Writes = kind("read"), kind("write")
	m.applied = counter("rala_applied_operations_total", "Operations from anywhere that this node has applied.")
	m.decisions = counter("rala_decisions_total", "Certificates learnt.")
	m.rounds = counter("rala_rounds_total", "Proposals sent, for reads too.")
	m.forks = counter("rala_forks_total", "Certificates learnt that were incomparable with another.")
	m.dropped = counter("rala_bad_messages_total", "Well-formed messages that no honest peer would have sent.")
	m.roundsPerDecision = auto.NewHistogram(prometheus.HistogramOpts{
		Name: "rala_rounds_per_decision", Help: "The rounds that each certificate of this node's making took.",
		Buckets: []float64{1, 2, 3, 4, 6, 8, 16, 32},
	})
	m.syncs = auto.NewHistogram(prometheus.HistogramOpts{Name: "rala_sync_seconds", Help: "How long each synced commit took.", Buckets: seconds})
	m.gossipDrops = auto.NewCounterVec(prometheus.CounterOpts{
		Name: "rala_gossip_dropped_total", Help: "Gossip that was lost or refused here.",
	}, []string{"reason"})
	return m
}

// Handler serves /metrics.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 16})
}

// Observe counts a call that has just ended.
func (r Requests) Observe(began time.Time, err error) {
	if err != nil {
		r.failed.Inc()
		return
	}
	r.done.Inc()
	r.seconds.Observe(time.Since(began).Seconds())
}

// Flushed counts what one flush did.
func (m *Metrics) Flushed(o protocol.Outcome) {
	m.applied.Add(float64(o.Applied))
	m.decisions.Add(float64(len(o.Learnt)))
	m.rounds.Add(float64(o.Rounds))
	m.dropped.Add(float64(len(o.Dropped)))
	for _, learnt := range o.Learnt {
		if learnt.Fork {
			m.forks.Inc()
		}
	}
	for _, rounds := range o.Certified {
		m.roundsPerDecision.Observe(float64(rounds))
	}
}

// Synced records how long a synced commit took.
func (m *Metrics) Synced(took time.Duration) { m.syncs.Observe(took.Seconds()) }

// GossipDropped counts messages by one of a few fixed reasons.
func (m *Metrics) GossipDropped(reason string, messages int) {
	m.gossipDrops.WithLabelValues(reason).Add(float64(messages))
}
