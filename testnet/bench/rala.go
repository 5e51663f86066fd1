package main

import (
	"context"
	"fmt"

	"github.com/rala-project/rala/internal/load"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/testnet"
)

var ralaDialled = dialling("", threeReplicas)

func dialling(variant string, shape testnet.Shape) contender {
	return contender{rala, variant, func(ctx context.Context, l *lab) (cluster, error) {
		d, dialled, err := l.dialledDevnet(ctx, shape)
		if err != nil {
			return cluster{}, err
		}
		return throughClient(dialled, d.nodes), nil
	}}
}

var ralaOverHTTP = contender{rala, "", func(ctx context.Context, l *lab) (cluster, error) {
	d, err := l.startDevnet(ctx, threeReplicas)
	if err != nil {
		return cluster{}, err
	}
	store := &httpStore{client: l.keepAliveClient()}
	for _, n := range d.nodes {
		store.nodes = append(store.nodes, n.api.URL)
	}
	c := ralaCluster("", d.nodes)
	c.store = store
	return c, nil
}}

// throughClient writes and reads through one libp2p client, and reads back from the nodes.
func throughClient(dialled *client.Client, nodes []*ralaNode) cluster {
	const setName = "set"
	kv, set := ralaCluster("", nodes, dialled), ralaCluster(setName, nodes, dialled)
	kv.store, set.store, kv.set = load.Objects{Client: dialled}, load.Objects{Client: dialled, Set: setName}, &set
	return kv
}

// ralaCluster lacks its store. It has settled when the nodes and the clients have all learnt one value.
func ralaCluster(set string, nodes []*ralaNode, clients ...*client.Client) cluster {
	c := cluster{lagCounts: true}
	var peers []api.Service
	for _, dialled := range clients {
		peers = append(peers, dialled.Service())
	}
	for _, n := range nodes {
		peers = append(peers, n.api)
		c.copies = append(c.copies, load.Objects{Client: client.New(n.api).At(api.Local), Set: set})
	}
	c.settled = func(ctx context.Context) error {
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
