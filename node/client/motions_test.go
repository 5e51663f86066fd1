package client_test

import (
	"crypto/rand"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet/inprocess"
)

// governed is a network of version 2 with listed writers, and the means to move it.
type governed struct {
	*inprocess.Network
	t *testing.T
}

func govern(t *testing.T, replicas int) governed {
	return governed{inprocess.Options{Version: 2, Writers: protocol.ListedWriters}.Test(t, replicas), t}
}

func (g governed) status() api.Status {
	must(g.Clients[0].Snapshot(g.t.Context()))
	return must(g.Clients[0].Service().Status(g.t.Context()))
}

// draft completes a motion, and signs it with these keys.
func (g governed) draft(m protocol.Motion, signers ...keys.Identity) *protocol.Motion {
	m.Charter, m.Parent = g.Genesis.Charter(), g.status().Parent
	for _, signer := range signers {
		must(0, m.Sign(signer))
	}
	return &m
}

func (g governed) enact(m *protocol.Motion) (api.Enacted, error) {
	return g.Clients[0].Service().Enact(g.t.Context(), api.Motion{File: m.JSON(), DryRun: len(m.Signatures) == 0})
}

func (g governed) expectRefusal(m *protocol.Motion, reason string) {
	g.t.Helper()
	before := g.status().Root
	if _, err := g.enact(m); !errors.Is(err, api.ErrInvalid) || !strings.Contains(err.Error(), reason) {
		g.t.Errorf("got %v, want a refusal that says %q", err, reason)
	}
	if g.status().Root != before {
		g.t.Errorf("the refusal %q changed the value", reason)
	}
}

func (g governed) grantsOf(key protocol.PeerKey) []api.Writer {
	return slices.DeleteFunc(must(g.Clients[0].Writers(g.t.Context())), func(w api.Writer) bool { return w.Key != key })
}

func scopesOf(prefixes ...string) (scopes []protocol.Scope) {
	for _, prefix := range prefixes {
		scopes = append(scopes, protocol.Scope{Prefix: prefix})
	}
	return scopes
}

// The body of the loop uses only what release 1 exported.
func TestAProgramOfRelease1GrantsAndWritesOnVersion2(t *testing.T) {
	n, ctx := govern(t, 2).Network, t.Context()
	for _, submits := range []bool{true, false} {
		identity := must(keys.NewIdentity(rand.Reader))
		motion := protocol.Motion{Charter: n.Genesis.Charter(), Writer: new(identity.Public())}
		must(0, motion.Sign(n.Administrator))
		if submits {
			must(api.Remote{URL: n.URLs[0]}.Enact(ctx, api.Motion{File: motion.JSON()}))
			must(api.Remote{URL: n.URLs[1]}.Enact(ctx, api.Motion{File: motion.JSON()})) // a retry
		}
		author := &protocol.Author{Identity: identity, Grant: must(must(protocol.ParseMotion(motion.JSON())).Grant())}
		c := must(client.Dial(ctx, client.Options{Genesis: n.Genesis, Peers: n.Peers, Author: author}))
		key := identity.Public().String()
		must(0, c.Put(ctx, key, []byte("dialled")))
		must(0, c.Close())
		if got := must(n.Clients[0].Get(ctx, key)); string(got) != "dialled" {
			t.Errorf("the value is %q", got)
		}
	}
}

func TestAMotionThatWasCarriedOutInPartCanBeEnactedAgain(t *testing.T) {
	g := govern(t, 3)
	founders := g.Genesis.Charter().Replicas
	leaver, stayer := founders[2], founders[1].PeerKey
	motion := g.draft(protocol.Motion{
		Grants: []protocol.GrantTerms{{Key: stayer, Name: "r2", Scopes: scopesOf("r2/", "r3/")}},
		Remove: []protocol.ReplicaID{leaver.ID()}, Revoke: []protocol.Revocation{{Key: leaver.PeerKey}},
	}, g.Administrator)
	for _, entry := range must(motion.Entries())[:2] {
		must(g.Clients[0].Service().Submit(t.Context(), api.Entry{Header: entry.Header, Body: entry.Body}))
	}
	if g.grantsOf(leaver.PeerKey)[0].Revoked {
		t.Fatal("the first two entries revoked the leaver")
	}
	if members := must(g.enact(motion)).Members; len(members) != 2 || !g.grantsOf(leaver.PeerKey)[0].Revoked {
		t.Errorf("the members are %v, and the leaver has %+v", members, g.grantsOf(leaver.PeerKey))
	}
	want := []api.Writer{{Name: "r2", Key: stayer, Scopes: scopesOf("r2/", "r3/"), NextGeneration: 1}}
	if got := g.grantsOf(stayer); !reflect.DeepEqual(got, want) {
		t.Errorf("the widened writer is listed as %+v", got)
	}
	g.expectRefusal(motion, "carried out already")
}

func TestAMotionThatTimeHasOvertakenIsRefused(t *testing.T) {
	g := govern(t, 1)
	key := g.Genesis.Charter().Replicas[0].PeerKey
	narrowing := func(prefix string) *protocol.Motion {
		grant := protocol.GrantTerms{Key: key, Generation: 1, Name: "r1", Scopes: scopesOf(prefix)}
		return g.draft(protocol.Motion{Grants: []protocol.GrantTerms{grant}, Revoke: []protocol.Revocation{{Key: key}}}, g.Administrator)
	}
	first, rival := narrowing("r1/a/"), narrowing("r1/b/")
	must(g.enact(first))
	g.expectRefusal(rival, "granted anew since")
	g.expectRefusal(g.draft(protocol.Motion{Revoke: []protocol.Revocation{{Key: key}}}, g.Administrator), "granted anew since")
	g.expectRefusal(g.draft(protocol.Motion{Writer: &key}, g.Administrator), "generation 0 of its grants is revoked")
	stillborn := protocol.Motion{Grants: []protocol.GrantTerms{{Key: key, Generation: 2}}, Revoke: []protocol.Revocation{{Key: key, Generation: 2}}}
	g.expectRefusal(g.draft(stillborn), "revokes the very grant")
}

func TestOnlyTheTrueAdministrationInOfficePassesADryRun(t *testing.T) {
	g := govern(t, 1)
	heir, stranger := must(keys.NewIdentity(rand.Reader)), must(keys.NewIdentity(rand.Reader)).Public()
	unsubmitted := g.draft(protocol.Motion{Writer: &stranger}, g.Administrator)
	succession := &protocol.Succession{Replaces: []protocol.Hash{{}}, Threshold: 1, Administrators: []keys.PublicKey{heir.Public()}}
	handover := g.draft(protocol.Motion{Succession: succession}, g.Administrator)
	must(g.enact(handover))
	g.expectRefusal(handover, "carried out already")
	g.expectRefusal(unsubmitted, "former administrators")

	inOffice := g.status().Administrations[0]
	for reason, edit := range map[string]func(*protocol.Administration){
		"misstates the keys":            func(a *protocol.Administration) { a.Administrators = []keys.PublicKey{heir.Public(), stranger} },
		"not known to have held office": func(a *protocol.Administration) { a.ID[0]++ },
	} {
		claimed := inOffice
		edit(&claimed)
		g.expectRefusal(g.draft(protocol.Motion{Administration: &claimed, Writer: &stranger}), reason)
	}
	must(g.enact(g.draft(protocol.Motion{Administration: &inOffice, Writer: &stranger})))
	if listed := g.grantsOf(stranger); len(listed) != 0 {
		t.Errorf("a dry run granted %+v", listed)
	}
	must(g.enact(g.draft(protocol.Motion{Administration: &inOffice, Writer: &stranger}, heir)))
	if listed := g.grantsOf(stranger); len(listed) != 1 {
		t.Errorf("the heir granted %+v", listed)
	}
}

func TestAWriterMovesToItsNextGenerationBeforeTheOldOneIsRevoked(t *testing.T) {
	g := govern(t, 1)
	next := protocol.GrantTerms{Key: g.Genesis.Charter().Replicas[0].PeerKey, Generation: 1, Name: "next", Scopes: scopesOf("r1/a/")}
	must(g.enact(g.draft(protocol.Motion{Grants: []protocol.GrantTerms{next}}, g.Administrator)))
	for key, want := range map[string]string{"r1/a/k": "next", "r1/b/k": "r1"} {
		receipt := must(g.Clients[0].ApplyWithReceipt(t.Context(), api.Put(key, nil)))
		if got := must(must(protocol.ParseReceipt(receipt)).Verify(g.Genesis)).Entries[0].Writer; got != want {
			t.Errorf("%s was written as %q, want %q", key, got, want)
		}
	}
}
