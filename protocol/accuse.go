package protocol

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// compare looks for equivocation. It runs for every signer of every
// certificate, so it also finds who signed both transitions where two branches
// parted, even if their later certificates share no signer.
func (p *Peer) compare(s sworn) {
	if p.witness.accuses(s.Replica) {
		return
	}
	for _, other := range p.neighbours(s) {
		smaller, larger := other, s
		if smaller.Size > larger.Size {
			smaller, larger = larger, smaller
		}
		if larger.value.Covers(smaller.value) {
			continue
		}
		proof := p.newProof(Equivocation, smaller, larger)
		if smaller.Size != larger.Size {
			p.showMissing(proof, smaller.value, larger.value)
		}
		p.convict(proof)
		return
	}
}

// inspect looks for the offences that show in one statement, and reports
// whether it found none. The statement's entries need not be here yet.
func (p *Peer) inspect(s sworn, forged map[trie.Key][]byte) bool {
	var sources []Source
	var values []trie.Trie
	if r := p.client.roundOf(s.Statement); r != nil {
		sources, values = append(sources, Source{r.value.Root(), &r.nonce}), append(values, r.value)
	}
	for _, root := range s.Base {
		if value, known := p.history.value(root); known {
			sources, values = append(sources, Source{Root: root}), append(values, value)
		}
	}
	for i, value := range values {
		if !s.value.Covers(value) {
			proof := p.newProof(Omission, s)
			proof.Source = &sources[i]
			p.showMissing(proof, value, s.value)
			p.convict(proof)
			return false
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(forged), trie.Key.Compare) {
		if s.value.Has(key) {
			proof := p.newProof(Forgery, s)
			proof.Entry, proof.Present = forged[key], new(s.value.Prove(key))
			p.convict(proof)
			return false
		}
	}
	return true
}

func (p *Peer) newProof(offence Offence, statements ...sworn) *Proof {
	proof := &Proof{Network: p.genesis.network, Offence: offence, Accused: statements[0].Replica, Card: statements[0].chain.Card}
	for _, s := range statements {
		proof.Statements = append(proof.Statements, Testimony{*s.Statement, s.chain.Chain})
	}
	return proof
}

func (p *Peer) showMissing(proof *Proof, presentIn, absentFrom trie.Trie) {
	for key := range presentIn.Minus(absentFrom).All() {
		proof.Entry = p.entry(key).Header
		proof.Present, proof.Absent = new(presentIn.Prove(key)), new(absentFrom.Prove(key))
		return
	}
}

// convict keeps and spreads a proof of the peer's own making. Whether this
// replica lied is for the others to say.
func (p *Peer) convict(proof *Proof) {
	if _, named := p.card(proof.Accused); !named || p.witness.accuses(proof.Accused) || p.replica.is(proof.Accused) {
		return
	}
	// Judged as anyone else would judge it, so that a bug above cannot accuse.
	if err := proof.Verify(p.genesis); err != nil {
		p.outcome.Dropped = append(p.outcome.Dropped, Dropped{p.self(), fmt.Errorf("its own proof does not hold: %w", err)})
		return
	}
	p.keepProof(proof)
	p.send(RouteAccusations, PeerKey{}, &Message{Proofs: []*Proof{proof}})
}

// Why a proof that holds is not kept. Strangers could otherwise fill the disk with proofs against themselves.
var (
	errNeverNamed = errors.New("this peer knows no such replica or spare; if that was named lately, the peer has yet to catch up")
	errNoRoom     = fmt.Errorf("this peer holds its %d proofs against clients", maxClientProofs)
)

const maxClientProofs = 256

// Publish keeps and spreads a proof from outside, and reports whether it is the first against the accused.
func (p *Peer) Publish(proof Verified) (isNew bool, err error) {
	if p.witness.accuses(proof.proof.Accused) {
		return false, nil
	}
	if p.keepProof(proof.proof).history {
		return false, errNeverNamed
	} else if !p.witness.accuses(proof.proof.Accused) {
		return false, errNoRoom
	}
	p.send(RouteAccusations, PeerKey{}, &Message{Proofs: []*Proof{proof.proof}})
	return true, nil
}

func (p *Peer) hasRoomForClientProof(accused []ReplicaID) bool {
	cards := p.configuration(p.joined).cards
	return len(slices.DeleteFunc(slices.Clone(accused), func(id ReplicaID) bool { _, named := cards[id]; return named })) < maxClientProofs
}

// keepProof stores a verified proof, if it may.
func (p *Peer) keepProof(proof *Proof) need {
	_, named := p.card(proof.Accused)
	if !named && !proof.Card.IsClient() {
		return need{history: true}
	}
	if !p.witness.accuses(proof.Accused) && (named || p.hasRoomForClientProof(p.witness.accused())) {
		p.witness.proofs[proof.Accused] = proof
		p.disk.set(record(recordProof, proof.Accused[:]), proof.JSON())
		p.note(Accused, proof.Accused)
		p.stageHead()
		p.disk.syncSoon = true
		p.outcome.Accused = append(p.outcome.Accused, proof)
	}
	return need{}
}

// Proofs returns the proof that the peer holds against each accused replica.
func (p *Peer) Proofs() []*Proof {
	var proofs []*Proof
	for _, replica := range p.witness.accused() {
		proofs = append(proofs, p.witness.proofs[replica])
	}
	return proofs
}
