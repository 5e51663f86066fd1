package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"

	"github.com/rala-project/rala/node"
)

// Each site is a new network namespace, so fixed ports are always free.
const (
	etcdPeerPort   = ":2380"
	etcdClientPort = ":2379"
	ralaPort       = "4001"
)

func ralaAcrossSites(probe func(*trialEnv, context.Context, []site) error) func(context.Context, *trialEnv) error {
	return func(ctx context.Context, env *trialEnv) error {
		sites, err := env.makeSites(ctx)
		if err != nil {
			return err
		}
		if err := env.startRalaAt(ctx, sites); err != nil {
			return err
		}
		return probe(env, ctx, sites)
	}
}

func (env *trialEnv) startRalaAt(ctx context.Context, sites []site) error {
	d, err := env.createDevnet(threeReplicas)
	if err != nil {
		return err
	}
	listen := func(i int) []string {
		host := "/ip4/" + siteAddress(i)
		return []string{host + "/tcp/" + ralaPort, host + "/udp/" + ralaPort + "/quic-v1"}
	}
	settings := node.Settings{API: node.DefaultAPI}
	for i, name := range d.Names() {
		card, err := d.Card(name)
		if err != nil {
			return err
		}
		settings.Peers = append(settings.Peers, fmt.Sprintf("%s/p2p/%s", listen(i)[0], node.PeerID(card.PeerKey)))
	}
	for i, name := range d.Names() {
		settings.Listen = listen(i)
		if err := node.Dir(filepath.Join(d.Dir(), name)).SetSettings(settings); err != nil {
			return err
		}
		if _, err := d.launch(ctx, name, sites[i].inside(d.command(name))); err != nil {
			return err
		}
	}
	return nil
}

func etcdAcrossSites(ctx context.Context, env *trialEnv) error {
	sites, err := env.makeSites(ctx)
	if err != nil {
		return err
	}
	settings := etcdSettings{Peers: atEachSite(etcdPeerPort), Clients: atEachSite(etcdClientPort)}
	for i, s := range sites {
		name := fmt.Sprint("etcd", i)
		settings.Index, settings.Dir = i, filepath.Join(env.dir, name)
		if _, err := env.startServer(name, s.inside(selfCommand(etcdRole, settings))); err != nil {
			return err
		}
	}
	return env.probeInTurn(ctx, sites)
}

func atEachSite(port string) (addresses []string) {
	for i := range siteCount {
		addresses = append(addresses, siteAddress(i)+port)
	}
	return addresses
}

// probeInTurn runs one caller as a process in each site in turn.
func (env *trialEnv) probeInTurn(ctx context.Context, sites []site) error {
	for _, s := range sites {
		p, err := env.startProbe(s, false)
		if err != nil {
			return err
		}
		if _, err := env.finishProbe(ctx, p); err != nil {
			return err
		}
	}
	return nil
}

// probeAtOnce loads all the sites together. Beside each site's readings it records the worst of them.
func (env *trialEnv) probeAtOnce(ctx context.Context, sites []site) error {
	var probes []*siteProbe
	for _, s := range sites {
		p, err := env.startProbe(s, true)
		if err != nil {
			return err
		}
		probes = append(probes, p)
	}
	var worst []reading
	for _, p := range probes {
		readings, err := env.finishProbe(ctx, p)
		if err != nil {
			return err
		}
		if worst == nil {
			worst = readings
		}
		for i, r := range readings { // every probe gives the same ones, in one order
			worst[i].Value = max(worst[i].Value, r.Value)
		}
	}
	env.readings = append(env.readings, worst...)
	return nil
}

// siteProbe is a process that calls from inside a site.
type siteProbe struct {
	*process
	site    site
	command *exec.Cmd
	output  bytes.Buffer
}

func (env *trialEnv) startProbe(s site, busy bool) (p *siteProbe, err error) {
	settings := probeSettings{System: env.source.System, Site: s.index, Round: env.round, Dir: env.dir, Duration: env.duration, Busy: busy}
	p = &siteProbe{site: s, command: s.inside(selfCommand(probeRole, settings))}
	p.command.Stdout = &p.output
	p.process, err = env.start(fmt.Sprint("probe", s.index), p.command)
	return p, err
}

// finishProbe waits for a probe to end, and records its readings under the name of its site.
func (env *trialEnv) finishProbe(ctx context.Context, p *siteProbe) (readings []reading, err error) {
	select {
	case <-p.exited:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if !p.command.ProcessState.Success() {
		return nil, p.crashError()
	}
	if err := json.Unmarshal(p.output.Bytes(), &readings); err != nil {
		return nil, err
	}
	for _, r := range readings {
		env.record(fmt.Sprintf("site %d %s", p.site.index+1, r.Name), r.Value, r.Unit)
	}
	return readings, nil
}
