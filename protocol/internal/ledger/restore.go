package ledger

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

const databaseVersion = 1

// restore loads the last restart point, and replays the records that follow it.
func (l *Ledger) restore() error {
	steps := []func() error{
		l.checkFormat,
		func() error { return l.replay("restart point", recordRestartPoint, nil, l.restoreRestartPoint) },
		func() error { return l.replay("value", recordValue, number(l.joined.Size()+1), l.restoreValue) },
		func() error { return l.replay("key chain", recordChain, nil, l.chains.restore) },
		func() error { return l.replay("proof", recordProof, nil, l.restoreProof) },
		func() error {
			return l.replay("certificate", recordCertificate, number(l.positions.Size()), l.restoreCertificate)
		},
		l.restoreChanges,
		l.restoreHead,
	}
	for _, step := range steps {
		err := step()
		// The disk's own error comes first, because it is the cause of any other.
		if err := cmp.Or(l.disk.err, err); err != nil {
			return err
		}
	}
	l.recorded = l.joined
	return nil
}

func number(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

// replay passes the records of one kind to restore, in order, from a key on.
func (l *Ledger) replay(name string, kind byte, from []byte, restore func(key, value []byte) error) error {
	if err := l.disk.disk.Scan(recordKey(kind), from, restore); err != nil {
		return fmt.Errorf("the database is damaged: a stored %s: %w", name, err)
	}
	return nil
}

// checkFormat also marks a new database with its format and its network.
func (l *Ledger) checkFormat() error {
	want := l.genesis.Network()
	stored := l.disk.get(recordKey(recordFormat))
	if stored == nil {
		l.disk.set(recordKey(recordFormat), append([]byte{databaseVersion}, want[:]...))
		return nil
	}
	r := layout.NewReader(stored)
	if version := r.Byte(); version != databaseVersion {
		return fmt.Errorf("the database has version %d, and this rala reads version %d", version, databaseVersion)
	}
	var network signed.Hash
	r.Fill(network[:])
	if network != want {
		return fmt.Errorf("the database is of network %s, and the genesis of network %s", signed.Short(network), signed.Short(want))
	}
	return r.Finish()
}

func (l *Ledger) restoreValue(key, value []byte) error {
	var root signed.Hash
	r := layout.NewReader(value)
	r.Fill(root[:])
	gained, err := signed.SplitKeys(r.Take(r.Len()), len(value))
	if err := errors.Join(r.Finish(), err); err != nil {
		return err
	}
	l.joined = l.joined.Union(trie.Of(gained...))
	if l.joined.Root() != root || string(key) != string(numberedKey(recordValue, l.joined.Size())) {
		return errors.New("its entries do not give its root")
	}
	return nil
}

func (l *Ledger) restoreProof(_, value []byte) error {
	proof, err := signed.ParseProof(value)
	if err == nil {
		l.proofs[proof.Accused] = proof
	}
	return err
}

func (l *Ledger) restoreCertificate(_, stored []byte) error {
	decision, err := parseDecision(stored)
	if err != nil {
		return err
	}
	c := l.store.find(decision.Certificate[0].Root)
	if c == nil || !l.joined.Covers(c.Value) {
		return errors.New("what it rests on is missing")
	}
	for i := range c.Certificate {
		if l.FindChain(&c.Certificate[i]) == nil {
			return errors.New("what it rests on is missing")
		}
	}
	l.add(c)
	l.IndexSigners(c)
	return nil
}

func (l *Ledger) restoreChanges() error {
	for key := range signed.ChangesOf(l.joined).All() {
		content, err := signed.Validate(l.genesis, l.Entry(key).Header)
		if err != nil {
			return fmt.Errorf("the database is damaged: a stored change: %w", err)
		}
		l.changes[key] = content.Change
	}
	return nil
}

func (l *Ledger) restoreHead() error {
	head, err := ReadHead(l.disk.disk)
	l.journalEnd = head.End
	return err
}
