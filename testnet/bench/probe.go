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

// runProbe runs inside one site, and prints one caller's latencies as JSON. It reads back from that site's server.
func runProbe(s probeSettings) error {
	ctx := context.Background()
	env := &trialEnv{options: options{dir: s.Dir, duration: s.Duration}, round: s.Round, seeds: uint64(s.Site) << 16}
	connect, port := env.connectRalaFrom, ":"+ralaPort
	if s.System == etcd {
		connect, port = env.connectEtcdFrom, etcdClientPort
	}
	c, err := connect(ctx, s.Site)
	if err != nil {
		return err
	}
	// A TCP handshake is one round trip, so it measures the link's real delay.
	var handshakes []float64
	for range 3 {
		began := time.Now()
		if err := env.awaitListener(ctx, siteAddress((s.Site+1)%siteCount)+port); err != nil {
			return err
		}
		handshakes = append(handshakes, milliseconds(time.Since(began)))
	}
	env.record("round trip", spreadOf(handshakes).Median, "ms")
	err = env.eachOperation(ctx, c, env.duration/3, func(operation string, t timedLoad) {
		env.recordTime(operation+" median", t.Latency.Quantile(0.5))
	})
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(env.readings)
}

func (env *trialEnv) connectRalaFrom(ctx context.Context, site int) (cluster, error) {
	opened, err := testnet.Open(filepath.Join(env.dir, devnetDir))
	if err != nil {
		return cluster{}, err
	}
	d, name := &devnet{Devnet: opened, trialEnv: env}, opened.Names()[site]
	local := &ralaNode{process: &process{name: name}}
	local.api, err = d.Client(name)
	if err != nil {
		return cluster{}, err
	}
	if err := d.awaitService(ctx, stepTimeout, local); err != nil {
		return cluster{}, err
	}
	libp2pClient, err := d.dial(ctx)
	if err != nil {
		return cluster{}, err
	}
	return throughClient(libp2pClient, []*ralaNode{local}), nil
}

// connectEtcdFrom uses the site's own member. It puts the leader in the first site, so that the rounds are comparable.
func (env *trialEnv) connectEtcdFrom(ctx context.Context, site int) (cluster, error) {
	e, err := env.connectEtcd(ctx, atEachSite(etcdClientPort))
	if err != nil {
		return cluster{}, err
	}
	if e.leader != 0 {
		moving, cancel := context.WithTimeout(ctx, stepTimeout)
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
	return e.clusterVia(e.endpoints[site])
}
