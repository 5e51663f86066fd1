package compat

import (
	"fmt"
	"net/http"
	"testing"
	"time"
)

// A replica gets a write's entry in the round. With catch-up lost and no later round, only gossip brings the certificate.
func TestAReplicaLearnsFromTheOtherReleasesGossip(t *testing.T) {
	begin(t)
	inBothDirections(t, func(t *testing.T, speaker, listener binary) {
		w := found(t, oldRala, 1, 0, 1)
		w.start(listener, "r1")
		w.start(speaker, "o1")
		replica, writer := w.nodes["r1"], w.nodes["o1"]
		for _, n := range w.running() {
			n.mustCall(http.MethodPut, "/v1/devnet/conduct", `{"mode": "honest", "catch_up_loss": 1}`)
		}
		written := history{}
		// Gossip is lost until the two have heard of each other's topics, so a miss is followed by another write.
		for range 3 {
			await(t, func() error {
				written.put(writer, fmt.Sprint("gossiped/", len(written)), 10)
				return learnsSoon(replica, writer.status().Root)
			})
		}
		written.expectHeldBy(replica)
	})
}

func learnsSoon(n *node, root string) error {
	for range time.Second / pollInterval {
		if n.status().Root == root {
			return nil
		}
		time.Sleep(pollInterval)
	}
	return fmt.Errorf("%s learns nothing from gossip alone", n)
}
