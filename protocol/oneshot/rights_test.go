package oneshot

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
)

// On version 2 the world has a history of grants, revocations and accusations, and each peer knows a start of it.

type eventKind int

const (
	granted eventKind = iota
	revoked
	accused
)

type event struct {
	kind eventKind
	key  protocol.PeerKey
}

// The liars hold two keys that belong to no peer: one that had a grant, and one that is made up.
var outcast, madeUp = must(keys.NewIdentity(seeded(200))), must(keys.NewIdentity(seeded(201)))

func (p *peer) knows(kind eventKind, key protocol.PeerKey) bool {
	return slices.Contains(p.history[:p.known], event{kind, key})
}

func (p *peer) wasEverGranted(key protocol.PeerKey, _ string) bool { return p.knows(granted, key) }

func (p *peer) isInForce(key protocol.PeerKey, _ string) bool {
	return p.knows(granted, key) && !p.knows(revoked, key)
}

func (p *peer) checkOwn(name string) error {
	if !p.isInForce(p.address(), name) {
		return protocol.ErrNoGrant
	}
	return nil
}

func (p *peer) isAccused(id protocol.ReplicaID) bool {
	return slices.ContainsFunc(p.instance.Committee, func(c protocol.Card) bool { return c.ID() == id && p.knows(accused, c.PeerKey) })
}

func (p *peer) mayRead(key protocol.PeerKey) bool {
	isMember := slices.ContainsFunc(p.instance.Committee, func(c protocol.Card) bool { return c.PeerKey == key }) && !p.knows(accused, key)
	return !p.listsReaders || isMember || p.isInForce(key, "")
}

// happen adds to the history, and has these peers catch up.
func (w *world) happen(kind eventKind, key protocol.PeerKey, aware ...*peer) {
	w.history = append(w.history, event{kind, key})
	w.catchUp(aware...)
}

func (w *world) catchUp(peers ...*peer) {
	for _, p := range peers {
		p.known = len(w.history)
	}
}

// grantMost leaves a few peers to be granted later, or never.
func (w *world) grantMost(r *rand.Rand) {
	w.happen(granted, outcast.Public())
	for _, p := range w.peers {
		if r.IntN(6) > 0 {
			w.happen(granted, p.address())
		}
	}
	if r.IntN(2) == 0 {
		w.happen(revoked, outcast.Public())
	}
	w.catchUp(w.peers...)
	w.listsReaders = r.IntN(2) == 0
}

// changeRights lets one thing happen to a peer. The others hear of it in their own time.
func (w *world) changeRights(r *rand.Rand, p *peer) {
	switch choice := r.IntN(10); {
	case choice < 1:
		w.happen(granted, p.address())
	case choice < 3 && p.input != nil:
		w.happen(revoked, p.address())
	case choice < 4:
		w.happen(revoked, outcast.Public())
	case choice < 6 && p.faulty && p.key != nil:
		w.happen(accused, p.address())
	case choice < 7:
		w.catchUp(w.peers...)
	default:
		w.catchUp(p)
	}
}

// noteSigned records an input. A client's first is late if every honest replica knows by then that it is revoked.
func (w *world) noteSigned(client protocol.PeerKey, value string) {
	lags := func(p *peer) bool { return p.key != nil && !p.faulty && !p.knows(revoked, client) }
	if len(w.signed[client]) == 0 && !slices.ContainsFunc(w.peers, lags) {
		w.late[client] = true
	}
	w.signed[client] = append(w.signed[client], value)
}

// checkTaken judges the inputs that an honest peer has learnt, or holds in its ledger.
func (w *world) checkTaken(values []Value) {
	if w.genesis.Version() == 1 {
		return
	}
	replicaLies := slices.ContainsFunc(w.peers, func(p *peer) bool { return p.key != nil && p.faulty })
	for _, v := range values {
		switch {
		case !slices.Contains(w.history, event{granted, v.Client}):
			w.violate("validity", "an input was taken from a key that never had a grant")
		case w.late[v.Client] && !replicaLies:
			w.violate("validity", "no replica lied or lagged, and an input was taken after its client's revocation")
		case slices.Contains(w.history, event{revoked, v.Client}):
			w.reached["a revoked client's input stays"] = true
		}
	}
}

// smuggled returns the liar's own input if it is a client, and one of each key that the liars hold.
func (p *peer) smuggled() (inputs []protocol.Input, values []protocol.HexBytes) {
	authors := []keys.Identity{outcast, madeUp}
	if p.key == nil {
		authors = append(authors, p.identity)
	}
	for _, author := range authors {
		p.noteSigned(author.Public(), "smuggled")
		inputs = append(inputs, p.genesis.NewInput(p.id, protocol.Author{Identity: author}, []byte("smuggled")))
		values = append(values, []byte("smuggled"))
	}
	slices.SortFunc(inputs, protocol.Input.Compare)
	p.reached["smuggling"] = true
	return inputs, values
}

func smuggleInProposals(p *peer) {
	inputs, values := p.smuggled()
	for _, card := range p.instance.Committee {
		p.say(card.PeerKey, protocol.Note{Kind: protocol.Proposed, Inputs: inputs}, values...)
	}
}

func smuggleInNacks(p *peer) {
	p.lie = func(from protocol.PeerKey, m Message) bool {
		if m.Note != nil && m.Note.Kind == protocol.Proposed {
			inputs, values := p.smuggled()
			p.say(from, protocol.Note{Kind: protocol.Nack, Inputs: inputs}, values...)
		}
		return true
	}
}

// grantedWorld has three replicas and two clients, which all have grants, as the outcast has.
func grantedWorld() (w *world, replicas, clients []*peer) {
	w = newWorld(1, 2, 3, 2, protocol.Majority)
	w.happen(granted, outcast.Public())
	for _, p := range w.peers {
		w.happen(granted, p.address(), w.peers...)
	}
	return w, w.peers[:3], w.peers[3:]
}

func (w *world) reachOnly(peers ...*peer) {
	w.cut = func(from, to *peer) bool { return !slices.Contains(peers, from) || !slices.Contains(peers, to) }
}

func wantLearnt(t *testing.T, p *peer, want ...string) {
	t.Helper()
	p.settle()
	var got []string
	for _, v := range p.learnt {
		got = append(got, string(v.Value))
	}
	if slices.Sort(got); p.failure != nil || fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("learnt %v, want %v; %v", got, want, p.failure)
	}
}

func TestAnInputThatOneReplicaTookBeforeTheRevocationStallsNobody(t *testing.T) {
	w, replicas, clients := grantedWorld()
	w.reachOnly(clients[0], replicas[0])
	must(0, clients[0].propose("early"))
	w.drain()
	w.happen(revoked, clients[0].address(), w.peers...)

	w.reachOnly(clients[1], replicas[0], replicas[1]) // so the quorum needs the one that took it
	must(0, clients[1].propose("honest"))
	wantLearnt(t, clients[1], "early", "honest")
	if !clients[0].wasOvertaken {
		t.Error("the revoked client is left waiting")
	}
}

func TestAClientCannotBringInARevokedOrMadeUpKey(t *testing.T) {
	w, _, clients := grantedWorld()
	w.happen(revoked, outcast.Public(), w.peers...)
	clients[0].faulty = true
	smuggleInProposals(clients[0])
	w.drain()
	must(0, clients[1].propose("honest"))
	wantLearnt(t, clients[1], "honest", "smuggled") // only the smuggler's own
}

func TestAClientDropsWhatOnlyAConvictedReplicaVouchesFor(t *testing.T) {
	w, replicas, clients := grantedWorld()
	w.happen(revoked, outcast.Public(), w.peers...)
	replicas[0].faulty = true
	smuggleInNacks(replicas[0])
	w.reachOnly(clients[0], replicas[0])
	must(0, clients[0].propose("honest"))
	w.drain()
	if proposed := clients[0].machine.find(w.id).proposed; len(proposed) != 2 {
		t.Fatalf("the client proposes %d inputs, and not its own and the outcast's", len(proposed))
	}
	w.happen(accused, replicas[0].address(), w.peers...)
	w.cut = nil
	wantLearnt(t, clients[0], "honest")
}

func TestAReplicaThatLacksAGrantOnlyDelays(t *testing.T) {
	w := newWorld(1, 2, 1, 1, protocol.Majority)
	replica, client := w.peers[0], w.peers[1]
	w.happen(granted, client.address(), client)
	must(0, client.propose("early"))
	wantLearnt(t, client)
	if len(replica.machine.live) > 0 {
		t.Error("a key without a grant opened an instance")
	}
	w.catchUp(replica)
	wantLearnt(t, client, "early")
}
