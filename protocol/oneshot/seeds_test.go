package oneshot

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rala-project/rala/protocol"
)

var (
	seeds     = flag.Uint64("seeds", 600, "how many seeds to run")
	firstSeed = flag.Uint64("first", 0, "the first of them")
)

// check judges an honest peer's outcome by what truly happened.
func (p *peer) check(outcome Outcome) {
	for _, proof := range outcome.Proofs {
		p.checkProof(proof)
	}
	for _, in := range p.machine.live {
		p.checkTaken(in.Ledger)
	}
	for _, result := range outcome.Results {
		if result.Proof == nil && result.Inputs == nil {
			p.wasOvertaken, p.reached["overtaken"] = true, true
		}
		if result.Inputs == nil {
			continue
		}
		p.checkTaken(result.Inputs)
		if p.learnt != nil && !slices.EqualFunc(inputsOf(p.learnt), inputsOf(result.Inputs), protocol.Input.Same) {
			p.violate("validity", "a client learnt twice")
		}
		p.learnt, p.reached["learnt"] = result.Inputs, true
		byClient := map[protocol.PeerKey]string{}
		for _, v := range result.Inputs {
			if _, twice := byClient[v.Client]; twice || !slices.Contains(p.signed[v.Client], string(v.Value)) {
				p.violate("validity", "a learnt value has two inputs of one client, or one that nobody gave")
			}
			byClient[v.Client] = string(v.Value)
		}
		if byClient[p.address()] != string(p.input) {
			p.violate("validity", "a learnt value lacks the client's own input")
		}
	}
}

func (p *peer) checkProof(proof *protocol.Proof) {
	p.accuses[proof.Accused], p.reached[string(proof.Offence)] = true, true
	if slices.ContainsFunc(p.peers, func(q *peer) bool { return !q.faulty && q.address() == proof.Card.PeerKey }) {
		p.violate("authenticity", fmt.Sprint("an honest peer is accused of ", proof.Offence))
	}
	if name := fmt.Sprint(proof.Accused, proof.Offence); !p.judged[name] {
		p.judged[name] = true
		if err := must(protocol.ParseProof(proof.JSON())).Verify(p.genesis); err != nil {
			p.violate("accuracy", "a proof fails offline: "+err.Error())
		}
	}
}

func incomparable(a, b []protocol.Input) bool {
	return !protocol.Contains(a, b) && !protocol.Contains(b, a)
}

// castLiars makes some peers faulty, and may split the others in two.
func (w *world) castLiars(r *rand.Rand) {
	replicaLies, clientLies := lyingReplicas, lyingClients
	if w.genesis.Version() == 2 {
		replicaLies = append(slices.Clone(replicaLies), smuggleInNacks, smuggleInNacks)
		clientLies = append(slices.Clone(clientLies), smuggleInProposals, smuggleInProposals)
	}
	share, sides := []float64{0, 0.2, 0.4}[r.IntN(3)], map[*peer]int{}
	for _, p := range w.peers {
		p.faulty, sides[p] = r.Float64() < share, r.IntN(2)
		if p.faulty && p.key != nil {
			replicaLies[r.IntN(len(replicaLies))](p)
		} else if p.faulty {
			clientLies[r.IntN(len(clientLies))](p)
		}
	}
	if r.IntN(2) == 0 {
		w.cut = func(from, to *peer) bool { return !from.faulty && !to.faulty && sides[from] != sides[to] }
	}
}

func runSeed(seed uint64, version int) *world {
	r := rand.New(rand.NewPCG(seed, 0))
	replicas, clients := []int{1, 2, 3, 3, 3, 4, 5}[r.IntN(7)], 1+r.IntN(maxClients)
	w := newWorld(seed, version, replicas, clients, []protocol.QuorumRule{protocol.Majority, protocol.Majority, protocol.TwoThirds}[r.IntN(3)])
	w.loss = []float64{0, 0.1, 0.3}[r.IntN(3)]
	if version == 2 {
		w.grantMost(r)
	}
	w.castLiars(r)
	for range 100 {
		switch p, choice := w.peers[r.IntN(len(w.peers))], r.IntN(100); {
		case choice < 12 && !p.faulty && (p.key == nil || choice < 2):
			hadOne := p.input != nil
			if err := p.propose(fmt.Sprint("value ", r.IntN(2))); errors.Is(err, errSecondInput) && hadOne {
				w.reached["second input refused"] = true
			}
		case choice < 15:
			w.reached["restart"] = true
			p.restart()
		case choice < 17:
			w.resend()
		case choice < 35 && version == 2:
			w.changeRights(r, p)
		case len(w.flying) > 0:
			w.deliver()
		}
	}
	w.loss, w.cut = 0, nil
	w.catchUp(w.peers...)
	w.settle()
	w.judge()
	return w
}

func (w *world) judge() {
	honest := slices.DeleteFunc(slices.Clone(w.peers), func(p *peer) bool { return p.faulty })
	committee := len(slices.DeleteFunc(slices.Clone(honest), func(p *peer) bool { return p.key == nil }))
	hasQuorum := committee >= w.genesis.Charter().Quorum.Size(len(w.instance.Committee))
	for _, p := range honest {
		isEntitled := w.genesis.Version() == 1 || p.checkOwn(w.instance.Name) == nil
		if p.input != nil && !isEntitled && p.learnt == nil && len(p.accuses) == 0 && !p.wasOvertaken {
			w.violate("liveness", "a revoked client is left waiting")
		}
		if p.input != nil && isEntitled && hasQuorum && p.learnt == nil && len(p.accuses) == 0 {
			w.violate("liveness", "a client neither learns nor accuses")
		}
		if p.input != nil && isEntitled && len(honest) == len(w.peers) && p.learnt == nil {
			w.violate("liveness", "nobody lied, and a client learns nothing")
		}
		for _, q := range honest {
			// The host spreads a proof to every peer, so one holder is enough here. A former reader is shown no decision.
			if p.learnt != nil && q.learnt != nil && q.mayRead(p.address()) && incomparable(inputsOf(p.learnt), inputsOf(q.learnt)) {
				w.reached["fork"] = true
				if !w.reached[string(protocol.ConflictingAcks)] || len(p.accuses)+len(q.accuses) == 0 {
					w.violate("consistency", "two clients learnt incomparable values, and neither accuses")
				}
			}
		}
		for _, a := range p.acknowledgments {
			if slices.ContainsFunc(p.acknowledgments, func(b []protocol.Input) bool { return incomparable(a, b) }) {
				w.violate("authenticity", "an honest replica acknowledged incomparable values")
			}
		}
	}
}

func TestSeeds(t *testing.T) {
	situations := []string{"learnt", "fork", "restart", "second input refused", "double-input", "forged-input", "false-decision", "conflicting-acks"}
	t.Run("version 1", func(t *testing.T) { runSeeds(t, 1, situations) })
	t.Run("version 2", func(t *testing.T) {
		runSeeds(t, 2, append(situations, "smuggling", "overtaken", "a revoked client's input stays"))
	})
}

func runSeeds(t *testing.T, version int, situations []string) {
	count, total := *seeds, map[string]int{}
	if testing.Short() {
		count = 50
	}
	for seed := *firstSeed; seed < *firstSeed+count; seed++ {
		w := runSeed(seed, version)
		if w.failure != nil {
			t.Fatalf("%v\nreplay: go test ./protocol/oneshot -run TestSeeds -first %d -seeds 1", w.failure, seed)
		}
		for situation := range w.reached {
			total[situation]++
		}
	}
	for _, situation := range slices.Sorted(maps.Keys(total)) {
		t.Logf("%6d of %d seeds: %s", total[situation], count, situation)
	}
	for _, situation := range situations {
		if total[situation] == 0 && count >= 600 {
			t.Errorf("no seed reached: %s", situation)
		}
	}
}

func TestADroppedInstanceNeverStartsAfresh(t *testing.T) {
	w := newWorld(1, 1, 1, 2, protocol.Majority)
	replica, early, late, first := w.peers[0], w.peers[1], w.peers[2], w.instance
	must(0, early.propose("early"))
	w.drain()
	for i := range maxLive {
		must(0, replica.machine.Propose(protocol.Instance{Name: fmt.Sprint(i), Committee: first.Committee}, nil))
	}
	must(replica.machine.Flush(func(protocol.PeerKey, []byte) {}))
	replica.restart()
	must(0, late.propose("late"))
	w.drain()
	if early.learnt == nil || late.learnt != nil || len(replica.machine.live) != maxLive || !errors.Is(replica.propose("own"), ErrDropped) {
		t.Errorf("learnt %v, then %v, with %d instances held", early.learnt, late.learnt, len(replica.machine.live))
	}
}

func TestANoteWithNoSealAccusesNobody(t *testing.T) {
	w := newWorld(1, 1, 1, 1, protocol.Majority)
	unsealed := Message{Instance: w.instance, Note: &protocol.Note{Kind: protocol.Proposed, Inputs: w.peers[1].forgery()}}
	if checked, err := Check(w.verifier, unsealed.Encode()); err == nil || checked.proof != nil {
		t.Errorf("got %v, and the proof %v", err, checked.proof)
	}
}

// All that the peers signed is honest. The fuzzer can sign only for keys of small order, which nobody holds.
func FuzzMessage(f *testing.F) {
	w := newWorld(1, 1, 1, 2, protocol.Majority)
	must(0, errors.Join(w.peers[1].propose("a"), w.peers[2].propose("b")))
	for len(w.flying) > 0 {
		for _, p := range w.flying {
			f.Add(p.data)
		}
		w.deliver()
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		checked, err := Check(w.verifier, data)
		if err != nil {
			return
		}
		p := newWorld(1, 1, 1, 2, protocol.Majority).peers[0]
		p.machine.Receive(w.peers[1].address(), checked)
		p.flush()
		if checked.proof != nil {
			p.checkProof(checked.proof)
		}
		if p.failure != nil {
			t.Fatal(p.failure)
		}
	})
}
