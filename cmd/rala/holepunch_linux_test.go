package main

import "testing"

// behindHomeRouter keeps a socket's port, and drops whatever nobody inside has asked for.
func (n *internet) behindHomeRouter(name string) (m, router *machine) {
	m, router = n.behindRouter(name, "masquerade")
	router.sh(`nft 'add table ip wall; add chain ip wall in { type filter hook input priority 0; }'
		nft 'add rule ip wall in iifname "eth0" drop'
		nft 'add chain ip wall through { type filter hook forward priority 0; }'
		nft 'add rule ip wall through iifname "eth0" ct state != established drop'`)
	return m, router
}

func TestMembersBehindTwoNATsPunchAHoleAndOutliveTheirRelay(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs five machines")
	}
	// A relay that runs already is reached over TCP. One that starts later is reached by whichever dial is waiting for it.
	t.Run("the relay starts first", func(t *testing.T) { punchAHole(t, true) })
	t.Run("the relay starts last", func(t *testing.T) { punchAHole(t, false) })
}

func punchAHole(t *testing.T, relayFirst bool) {
	n := newInternet(t)
	relay := n.public("relay")
	left, leftRouter := n.behindHomeRouter("left")
	right, rightRouter := n.behindHomeRouter("right")
	// A punch sends only small packets. Large ones are QUIC's own.
	leftRouter.sh("nft add rule ip wall through ip saddr " + right.address + " udp length gt 1000 counter")
	rightRouter.sh("nft add rule ip wall through ip saddr " + left.address + " udp length gt 1000 counter")

	members := []*machine{left, right, relay}
	if relayFirst {
		members = []*machine{relay, left, right}
	}
	for _, m := range members {
		m.sh("rala init")
	}
	relay.sh(`rala genesis left/card.json right/card.json relay/card.json --name test --writers open --admin "$(rala admin keygen admin.key)"`)
	for _, m := range members {
		m.serve("rala join genesis.json")
	}
	for _, router := range []*machine{leftRouter, rightRouter} {
		router.eventually("nft list chain ip wall through | grep 'counter packets [1-9]'")
	}

	relay.stop()
	left.sh("rala kv put through hole --timeout 1m")
	if got := right.sh("rala kv get through --timeout 1m"); got != "hole" {
		t.Errorf("the other side reads %q", got)
	}
	left.stop()
	right.stop()
}
