package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"path/filepath"

	"github.com/rala-project/rala/node"
)

// Each site is a new network namespace, so fixed ports are always free.
const (
	etcdPeerPort   = ":2380"
	etcdClientPort = ":2379"
	ralaPort       = "4001"
)

func ralaAcrossSites(ctx context.Context, env *trialEnv) error {
	sites, err := env.makeSites(ctx)
	if err != nil {
		return err
	}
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
	return env.probeFrom(ctx, sites)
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
	return env.probeFrom(ctx, sites)
}

func atEachSite(port string) (addresses []string) {
	for i := range siteCount {
		addresses = append(addresses, siteAddress(i)+port)
	}
	return addresses
}

// probeFrom runs the client as a process in each site in turn.
func (env *trialEnv) probeFrom(ctx context.Context, sites []site) error {
	for _, s := range sites {
		var output bytes.Buffer
		command := s.inside(selfCommand(probeRole, probeSettings{env.source.System, s.index, env.round, env.dir, env.duration}))
		command.Stdout = &output
		probe, err := env.start(fmt.Sprint("probe", s.index), command)
		if err != nil {
			return err
		}
		select {
		case <-probe.exited:
		case <-ctx.Done():
			return ctx.Err()
		}
		if !command.ProcessState.Success() {
			return probe.crashError()
		}
		var readings []reading
		if err := json.Unmarshal(output.Bytes(), &readings); err != nil {
			return err
		}
		for _, r := range readings {
			env.record(fmt.Sprintf("site %d %s", s.index+1, r.Name), r.Value, r.Unit)
		}
	}
	return nil
}
