package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/rala-project/rala/testnet"
)

const probeRole = "site-probe"

type probeSettings struct {
	System      string
	Site, Round int
	Dir         string
	Duration    time.Duration
}

// runProbe prints the latencies of one caller in one site. It reads back from that site's server.
func runProbe(s probeSettings) error {
	ctx := context.Background()
	l := &lab{options: options{dir: s.Dir, duration: s.Duration}, round: s.Round, seeds: uint64(s.Site) << 16}
	reach, port := l.reachRalaFrom, ":"+ralaPort
	if s.System == etcd {
		reach, port = l.reachEtcdFrom, etcdClientPort
	}
	c, err := reach(ctx, s.Site)
	if err != nil {
		return err
	}
	// A TCP handshake is one round trip, so it shows what the wire really does.
	var handshakes []float64
	for range 3 {
		began := time.Now()
		if err := l.awaitListener(ctx, siteAddress((s.Site+1)%siteCount)+port); err != nil {
			return err
		}
		handshakes = append(handshakes, milliseconds(time.Since(began)))
	}
	l.record("round trip", spreadOf(handshakes).Median, "ms")
	err = l.eachOperation(ctx, c, l.duration/3, func(operation string, t timing) {
		l.recordTime(operation+" median", t.Latency.Quantile(0.5))
	})
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(l.readings)
}

func (l *lab) reachRalaFrom(ctx context.Context, site int) (cluster, error) {
	opened, err := testnet.Open(filepath.Join(l.dir, devnetDir))
	if err != nil {
		return cluster{}, err
	}
	d, name := &devnet{Devnet: opened, lab: l}, opened.Names()[site]
	local := &ralaNode{process: &process{name: name}}
	if local.api, err = d.Client(name); err != nil {
		return cluster{}, err
	}
	if err := d.awaitService(ctx, patience, local); err != nil {
		return cluster{}, err
	}
	dialled, err := d.dial(ctx)
	if err != nil {
		return cluster{}, err
	}
	return throughClient(dialled, []*ralaNode{local}), nil
}

// reachEtcdFrom uses the site's own member. It puts the leader in the first site, so that the rounds compare.
func (l *lab) reachEtcdFrom(ctx context.Context, site int) (cluster, error) {
	e, err := l.reachEtcd(ctx, atEachSite(etcdClientPort))
	if err != nil {
		return cluster{}, err
	}
	if e.leader != 0 {
		moving, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		first, err := e.members[0].Status(moving, e.endpoints[0])
		if err == nil {
			_, err = e.members[e.leader].MoveLeader(moving, first.Header.MemberId)
		}
		if err != nil {
			return cluster{}, fmt.Errorf("cannot move etcd's leader: %w", err)
		}
	}
	e.members = e.members[site : site+1]
	return e.through(e.endpoints[site])
}
