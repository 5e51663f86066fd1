package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/testnet"
)

const probeRole = "site-probe"

type probeSettings struct {
	System      string
	Site, Round int
	Dir         string
	Duration    time.Duration
	Busy        bool // many callers of the site's member, in place of one client
}

// runProbe runs inside one site, and prints its latencies as JSON. It reads back from that site's server.
func runProbe(s probeSettings) error {
	env := &trialEnv{options: options{dir: s.Dir, duration: s.Duration}, round: s.Round, seeds: uint64(s.Site) << 16}
	probe := env.probeOneCaller
	if s.Busy {
		probe = env.probeBusySite
	}
	if err := probe(context.Background(), s); err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(env.readings)
}

func (env *trialEnv) probeOneCaller(ctx context.Context, s probeSettings) error {
	connect, port := env.connectRalaFrom, ":"+ralaPort
	if s.System == etcd {
		connect, port = env.connectEtcdFrom, etcdClientPort
	}
	c, err := connect(ctx, s.Site)
	if err != nil {
		return err
	}
	if _, err := env.measureRoundTrip(ctx, s.Site, port); err != nil {
		return err
	}
	return env.eachOperation(ctx, c, env.duration/3, func(operation string, t timedLoad) {
		env.recordTime(operation+" median", t.Latency.Quantile(0.5))
	})
}

func (env *trialEnv) probeBusySite(ctx context.Context, s probeSettings) error {
	_, local, err := env.openSite(ctx, s.Site)
	if err != nil {
		return err
	}
	measured, err := env.measureRoundTrip(ctx, s.Site, ":"+ralaPort)
	if err != nil {
		return err
	}
	return env.loadSite(ctx, s.Site, client.New(local.api), measured)
}

// measureRoundTrip records the link's real delay. A TCP handshake is one round trip.
// It returns the shortest, since one that a busy machine delayed would flatter a count of round trips.
func (env *trialEnv) measureRoundTrip(ctx context.Context, site int, port string) (time.Duration, error) {
	var handshakes []time.Duration
	for range 3 {
		began := time.Now()
		if err := env.awaitListener(ctx, siteAddress((site+1)%siteCount)+port); err != nil {
			return 0, err
		}
		handshakes = append(handshakes, time.Since(began))
	}
	env.recordTime("round trip", quantile(handshakes, 0.5))
	return slices.Min(handshakes), nil
}

// openSite waits until the site's own member serves.
func (env *trialEnv) openSite(ctx context.Context, site int) (*devnet, *ralaNode, error) {
	opened, err := testnet.Open(filepath.Join(env.dir, devnetDir))
	if err != nil {
		return nil, nil, err
	}
	d, name := &devnet{Devnet: opened, trialEnv: env}, opened.Names()[site]
	local := &ralaNode{process: &process{name: name}}
	local.api, err = d.Client(name)
	if err != nil {
		return nil, nil, err
	}
	return d, local, d.awaitService(ctx, stepTimeout, local)
}

func (env *trialEnv) connectRalaFrom(ctx context.Context, site int) (cluster, error) {
	d, local, err := env.openSite(ctx, site)
	if err != nil {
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
