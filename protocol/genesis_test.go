package protocol

import (
	"strings"
	"testing"

	"github.com/rala-project/rala/keys"
)

func TestEveryFieldOfACharterIsInTheNetworkID(t *testing.T) {
	twoAdministrators := func(c *Charter) { c.Administrators = append(c.Administrators, identity(102).Public()) }
	seen := map[Hash]bool{}
	for i, change := range []func(*Charter){
		func(*Charter) {},
		func(c *Charter) { c.Name = "another" },
		func(c *Charter) { c.Devnet = true },
		func(c *Charter) { c.Quorum = TwoThirds },
		func(c *Charter) { c.Writers = ListedWriters },
		twoAdministrators,
		func(c *Charter) { twoAdministrators(c); c.Threshold = 2 },
		func(c *Charter) { c.Replicas = c.Replicas[:2] },
		func(c *Charter) { c.Replicas, c.Spares = c.Replicas[:2], c.Replicas[2:] },
	} {
		g := testGenesis(change)
		if seen[g.Network()] || must(ParseGenesis(g.JSON())).Network() != g.Network() {
			t.Errorf("change %d: the ID repeats, or does not survive the file", i)
		}
		seen[g.Network()] = true
	}
}

func TestABadCharterNamesTheCause(t *testing.T) {
	for cause, change := range map[string]func(*Charter){
		"the name must":      func(c *Charter) { c.Name = strings.Repeat("n", 129) },
		"of UTF-8":           func(c *Charter) { c.Name = "caf\xe9" },
		"the quorum must":    func(c *Charter) { c.Quorum = "most" },
		"the writers must":   func(c *Charter) { c.Writers = "" },
		"administrators":     func(c *Charter) { c.Administrators = nil },
		"the threshold must": func(c *Charter) { c.Threshold = 2 },
		"no replica":         func(c *Charter) { c.Replicas = nil },
		"stands twice":       func(c *Charter) { c.Spares = c.Replicas[:1] },
		"a key is missing":   func(c *Charter) { c.Replicas[1].PeerKey = keys.PublicKey{} },
	} {
		c := testCharter()
		change(&c)
		_, err := NewGenesis(c)
		wantError(t, err, cause)
	}
}
