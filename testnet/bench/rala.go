package main

import (
	"context"
	"fmt"

	"github.com/rala-project/rala/internal/load"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/testnet"
)

var ralaOverLibp2p = libp2pSetup("", threeReplicas)

func libp2pSetup(variant string, shape testnet.Shape) setup {
	return setup{rala, variant, func(ctx context.Context, env *trialEnv) (cluster, error) {
		d, libp2pClient, err := env.startDevnetWithClient(ctx, shape)
		if err != nil {
			return cluster{}, err
		}
		return throughClient(libp2pClient, d.nodes), nil
	}}
}

var ralaOverHTTP = setup{rala, "", func(ctx context.Context, env *trialEnv) (cluster, error) {
	d, err := env.startDevnet(ctx, threeReplicas)
	if err != nil {
		return cluster{}, err
	}
	store := &httpStore{client: env.keepAliveClient()}
	for _, n := range d.nodes {
		store.nodes = append(store.nodes, n.api.URL)
	}
	c := ralaCluster(asMap, d.nodes)
	c.store = store
	return c, nil
}}

// throughClient writes and reads through one libp2p client, and reads back from the nodes.
func throughClient(libp2pClient *client.Client, nodes []*ralaNode) cluster {
	kv, set := ralaCluster(asMap, nodes, libp2pClient), ralaCluster(asSet, nodes, libp2pClient)
	kv.store, set.store = asMap(libp2pClient), asSet(libp2pClient)
	kv.set = &set
	return kv
}

// ralaCluster returns a cluster whose store the caller must still set. Everything counts as applied once the nodes and
// the clients have all learnt the same value.
func ralaCluster(newStore func(*client.Client) load.Store, nodes []*ralaNode, clients ...*client.Client) cluster {
	c := cluster{timeIncludesLag: true}
	var peers []api.Service
	for _, libp2pClient := range clients {
		peers = append(peers, libp2pClient.Service())
	}
	for _, n := range nodes {
		peers = append(peers, n.api)
		c.localStores = append(c.localStores, newStore(client.New(n.api).At(api.Local)))
	}
	c.checkApplied = func(ctx context.Context) error {
		var first api.Status
		for i, peer := range peers {
			status, err := peer.Status(ctx)
			if err != nil {
				return err
			}
			if i == 0 {
				first = status
			} else if status.Root != first.Root {
				return fmt.Errorf("one peer has learnt %d entries, and another %d", first.Size, status.Size)
			}
		}
		return nil
	}
	return c
}
