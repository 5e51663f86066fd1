package metrics

import (
	"context"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// Node is where the gauges are read.
type Node interface {
	Status(ctx context.Context) (api.Status, error)
	Members(ctx context.Context) ([]api.Member, error)
}

type gauge struct {
	desc *prometheus.Desc
	read func(api.Status) float64
}

func newGauge[N int | uint32 | uint64](name, help string, read func(api.Status) N) gauge {
	return gauge{prometheus.NewDesc(name, help, nil, nil), func(s api.Status) float64 { return float64(read(s)) }}
}

func oneIf(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

var gauges = []gauge{
	newGauge("rala_quorum_margin", "How many more signing members may be lost; below 0 there is no quorum.",
		func(s api.Status) int { return s.Margin }),
	newGauge("rala_members", "Members of the certified configuration.", func(s api.Status) int { return len(s.Members) }),
	newGauge("rala_spares", "Spares that can still be promoted.", func(s api.Status) int { return len(s.Spares) }),
	newGauge("rala_accusations", "Peers that this node holds a proof against.", func(s api.Status) int { return len(s.Accused) }),
	newGauge("rala_accused_members", "Those of them that are not evicted yet.", func(s api.Status) int {
		return len(slices.DeleteFunc(slices.Clone(s.Members), func(id protocol.ReplicaID) bool { return !slices.Contains(s.Accused, id) }))
	}),
	newGauge("rala_branches", "More than 1 while a fork awaits its join.", func(s api.Status) int { return s.Branches }),
	newGauge("rala_pending_changes", "Changes of the members that await their certificate.", func(s api.Status) int { return s.Pending }),
	newGauge("rala_entries", "Certified entries.", func(s api.Status) uint64 { return s.Size }),
	newGauge("rala_held_entries", "Entries that wait for this node's intake.", func(s api.Status) int { return s.Held }),
	newGauge("rala_key_period", "The period that this node's key has evolved to.", func(s api.Status) uint32 { return s.KeyPeriod }),
	newGauge("rala_signing", "1 if this node answers proposals with statements.", func(s api.Status) int { return oneIf(s.Signing) }),
	newGauge("rala_refusing", "1 if a guard has stopped this node from signing, for good.", func(s api.Status) int { return oneIf(s.Refusal != "") }),
	newGauge("rala_disk_free_bytes", "Free space where the node's directory is.", func(s api.Status) uint64 { return s.DiskFree }),
	newGauge("rala_disk_size_bytes", "The size of that file system.", func(s api.Status) uint64 { return s.DiskSize }),
	newGauge("rala_peers", "Connected peers.", func(s api.Status) int { return s.Peers }),
}

var (
	peerUp       = perReplica("rala_peer_up", "1 if this node is connected to a member or spare.", "role")
	peerSigning  = perReplica("rala_peer_signing", "1 if this node has lately seen a member sign.")
	peerUnfit    = perReplica("rala_peer_unfit", "1 if a connected member or spare does not sign, or could not.", "role")
	peerCopied   = perReplica("rala_peer_copied", "1 if two processes lately ran a member or spare, which may be this node.")
	peerFlooding = perReplica("rala_peer_flooding", "1 if a member lately brought far more entries than an honest one could.")
	peerLag      = perReplica("rala_peer_lag_entries", "How far a connected member or spare is behind this node.", "role")
)

func perReplica(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, append([]string{"replica"}, labels...), nil)
}

// statusCollector is the [prometheus.Collector] of the gauges.
type statusCollector struct{ node Node }

func (statusCollector) Describe(to chan<- *prometheus.Desc) {
	for _, g := range gauges {
		to <- g.desc
	}
	to <- peerUp
	to <- peerSigning
	to <- peerUnfit
	to <- peerCopied
	to <- peerFlooding
	to <- peerLag
}

// Collect fails the scrape if the node is stuck, so that it does not pass for healthy.
func (s statusCollector) Collect(to chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	status, err := s.node.Status(ctx)
	var members []api.Member
	if err == nil {
		members, err = s.node.Members(ctx)
	}
	if err != nil {
		to <- prometheus.NewInvalidMetric(peerUp, err)
		return
	}
	for _, g := range gauges {
		to <- prometheus.MustNewConstMetric(g.desc, prometheus.GaugeValue, g.read(status))
	}
	for _, m := range members {
		if m.Role != protocol.RoleEvicted {
			collectMember(to, status, m)
		}
	}
}

func collectMember(to chan<- prometheus.Metric, status api.Status, m api.Member) {
	send := func(desc *prometheus.Desc, value float64, labels ...string) {
		to <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, append([]string{protocol.Short(m.ID)}, labels...)...)
	}
	send(peerCopied, float64(oneIf(m.Copies != "")))
	if m.ID == status.ID {
		return
	}
	send(peerUp, float64(oneIf(m.Reachable)), string(m.Role))
	if m.Signing != nil {
		send(peerSigning, float64(oneIf(*m.Signing)))
		send(peerFlooding, float64(oneIf(slices.Contains(status.Flooding, m.ID))))
	}
	if m.Reachable {
		send(peerUnfit, float64(oneIf(m.Problem != "")), string(m.Role))
		send(peerLag, float64(m.Lag), string(m.Role))
	}
}
