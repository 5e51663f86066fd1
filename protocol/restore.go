package protocol

import (
	"encoding/binary"
	"errors"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

const databaseVersion = 1

func (p *Peer) restore() error {
	if err := p.checkFormat(); err != nil {
		return err
	}
	for _, step := range []struct {
		kind    byte
		name    string
		restore func(key, value []byte) error
	}{
		{recordValue, "value", p.restoreValue},
		{recordChain, "key chain", p.restoreChain},
		{recordProof, "proof", p.restoreProof},
		{recordCertificate, "certificate", p.restoreCertificate},
	} {
		if err := p.disk.Scan(record(step.kind), nil, step.restore); err != nil {
			return fmt.Errorf("the database is damaged: a stored %s: %w", step.name, err)
		}
	}
	p.committed = p.joined
	head, err := ReadHead(p.disk)
	p.journal = head.End
	return errors.Join(err, p.disk.err)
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
	for _, key := range gained {
		if key.Kind() == kindChange {
			content, err := p.genesis.validate(p.entry(key).Header)
			if err != nil {
				return err
			}
			p.changes[key] = content.change
		}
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
	var w wire.Decision
	if err := proto.Unmarshal(stored, &w); err != nil {
		return err
	}
	var d decoder
	decision := d.decision(&w)
	if d.err != nil {
		return d.err
	}
	value, opened := p.Open(decision.Value)
	chains, chained := p.chainsFor(decision.Certificate, nil)
	if !opened || !chained || value.Root() != decision.Certificate[0].Root || !p.joined.Covers(value) {
		return errors.New("what it rests on is missing")
	}
	c := &certified{Decision: decision, value: value}
	p.history.add(c)
	for i := range c.Certificate {
		p.witness.keepCertified(sworn{&c.Certificate[i], chains[i], value})
	}
	return nil
}
