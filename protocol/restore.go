package protocol

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/trie"
)

const databaseVersion = 1

func (p *Peer) restore() error {
	if err := p.checkFormat(); err != nil {
		return err
	}
	if err := p.replay("landmark", recordLandmark, nil, p.restoreLandmark); err != nil {
		return err
	}
	err := errors.Join(
		p.replay("value", recordValue, binary.BigEndian.AppendUint64(nil, p.joined.Size()+1), p.restoreValue),
		p.replay("key chain", recordChain, nil, p.restoreChain),
		p.replay("proof", recordProof, nil, p.restoreProof),
	)
	if err == nil {
		err = p.replay("certificate", recordCertificate, binary.BigEndian.AppendUint64(nil, p.history.places.Size()), p.restoreCertificate)
	}
	if err != nil {
		return cmp.Or(p.disk.err, err)
	}
	for key := range changesOf(p.joined).All() {
		content, err := p.genesis.validate(p.entry(key).Header)
		if err != nil {
			return cmp.Or(p.disk.err, fmt.Errorf("the database is damaged: a stored change: %w", err))
		}
		p.changes[key] = content.change
	}
	p.committed = p.joined
	head, err := ReadHead(p.disk)
	p.journal = head.End
	return errors.Join(err, p.disk.err)
}

func (p *Peer) replay(name string, kind byte, from []byte, restore func(key, value []byte) error) error {
	if err := p.disk.Scan(record(kind), from, restore); err != nil {
		return fmt.Errorf("the database is damaged: a stored %s: %w", name, err)
	}
	return nil
}

func (p *Peer) checkFormat() error {
	stored := p.disk.get(record(recordFormat))
	if stored == nil {
		p.disk.set(record(recordFormat), append([]byte{databaseVersion}, p.genesis.network[:]...))
		return p.disk.err
	}
	var network Hash
	r := layout.NewReader(stored)
	if version := r.Byte(); version != databaseVersion {
		return fmt.Errorf("the database has version %d, and this rala reads version %d", version, databaseVersion)
	}
	if r.Fill(network[:]); network != p.genesis.network {
		return fmt.Errorf("the database is of network %s, and the genesis of network %s", Short(network), Short(p.genesis.network))
	}
	return r.Finish()
}

// stageValue records the joined value, for restarts and for the guard.
func (p *Peer) stageValue() {
	if p.joined.Root() == p.committed.Root() {
		return
	}
	root := p.joined.Root()
	gained := joinKeys(p.joined.Minus(p.committed).Keys())
	p.disk.set(numbered(recordValue, p.joined.Size()), append(root[:], gained...))
	p.committed = p.joined
}

func (p *Peer) restoreValue(key, value []byte) error {
	var root Hash
	var d decoder
	r := layout.NewReader(value)
	r.Fill(root[:])
	gained := d.keys("keys", r.Take(r.Len()), len(value))
	p.joined = p.joined.Union(trie.Of(gained...))
	if err := errors.Join(r.Finish(), d.err); err != nil {
		return err
	}
	if p.joined.Root() != root || len(key) != 9 || p.joined.Size() != binary.BigEndian.Uint64(key[1:]) {
		return errors.New("its entries do not give its root")
	}
	return nil
}

func (p *Peer) restoreChain(_, value []byte) error {
	chain, err := parseKeyChain(value)
	if err == nil {
		p.history.chains[chain.id()] = chain
	}
	return err
}

func (p *Peer) restoreProof(_, value []byte) error {
	proof, err := ParseProof(value)
	if err == nil {
		p.witness.proofs[proof.Accused] = proof
	}
	return err
}

func (p *Peer) restoreCertificate(_, stored []byte) error {
	decision, err := parseStoredDecision(stored)
	if err != nil {
		return err
	}
	c := p.history.find(decision.Certificate[0].Root)
	if _, chained := p.chainsFor(decision.Certificate, nil); c == nil || !chained || !p.joined.Covers(c.value) {
		return errors.New("what it rests on is missing")
	}
	p.history.add(c)
	p.history.addSigners(c)
	return nil
}
