package ledger

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

const databaseVersion = 1

// restore loads the last restart point, and replays the records that follow it.
func (l *Ledger) restore() error {
	steps := []func() error{
		l.checkOrWriteFormat,
		func() error { return l.replay("restart point", recordRestartPoint, nil, l.restoreRestartPoint) },
		func() error { return l.replay("value", recordValue, number(l.joined.Size()+1), l.restoreValue) },
		func() error { return l.replay("key chain", recordChain, nil, l.chains.restore) },
		func() error { return l.replay("proof", recordProof, nil, l.restoreProof) },
		func() error {
			return l.replay("certificate", recordCertificate, number(l.positions.Size()), l.restoreCertificate)
		},
		l.restoreChanges,
		l.restoreRights,
		l.restoreRevocations,
		func() error { l.findSmallestBases(); return nil },
		l.restoreHead,
		l.checkChainsInUse,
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
		return damaged("a stored %s: %w", name, err)
	}
	return nil
}

// checkOrWriteFormat also marks a new database with its format and its network.
func (l *Ledger) checkOrWriteFormat() error {
	want := l.genesis.Network()
	stored := l.disk.get(recordKey(recordFormat))
	if stored == nil && l.disk.get(recordKey(recordHead)) != nil {
		return damaged("the record of its format and network is missing")
	}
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
	if err := r.Finish(); err != nil {
		return damaged("the record of its format and network: %w", err)
	}
	if network != want {
		return fmt.Errorf("the database is of network %s, and the genesis of network %s", signed.Short(network), signed.Short(want))
	}
	return nil
}

func parseValue(stored []byte) (root signed.Hash, gained []trie.Key, err error) {
	r := layout.NewReader(stored)
	r.Fill(root[:])
	gained, err = signed.SplitKeys(r.Take(r.Len()), len(stored))
	return root, gained, errors.Join(r.Finish(), err)
}

func (l *Ledger) restoreValue(key, stored []byte) error {
	root, gained, err := parseValue(stored)
	if err != nil {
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

func (l *Ledger) restoreCertificate(key, stored []byte) error {
	if !bytes.Equal(key, numberedKey(recordCertificate, l.positions.Size())) {
		return errors.New("the one before it is missing")
	}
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
			return damaged("a stored change: %w", err)
		}
		if evicted, ok := content.Change.Evicts(); ok && !l.Accuses(evicted) {
			return damaged("the proof against the evicted replica %s is missing", signed.Short(evicted))
		}
		l.changes[key] = content.Change
	}
	return nil
}

func (l *Ledger) restoreHead() error {
	head, err := ReadHead(l.disk.disk)
	l.journalEnd = head.End
	if err == nil {
		err = l.restoreSettled(head)
	}
	switch {
	case err != nil:
		return err
	case head.Root != l.settled.Root() || head.Size != l.settled.Size():
		return damaged("its objects are of value %s, and its certificates give value %s", signed.Short(head.Root), signed.Short(l.settled.Root()))
	case head.End.Position > 0 && !bytes.HasPrefix(l.disk.get(numberedKey(recordJournal, head.End.Position)), head.End.digest[:]):
		return errMissingEvent(head.End.Position)
	}
	return nil
}

// checkChainsInUse looks for the key chains of the transitions, and of each replica's last certificate.
// Nearly every page and receipt needs those, so a peer that lacks one had better not start.
func (l *Ledger) checkChainsInUse() error {
	inUse := slices.Collect(maps.Values(l.transitions))
	// The order decides which certificates stay in memory, and a simulated run must repeat exactly.
	for _, signer := range slices.SortedFunc(maps.Keys(l.signedBy), signed.Hash.Compare) {
		last, _ := l.SignedAround(signer, math.MaxUint64)
		inUse = append(inUse, last)
	}
	for _, c := range inUse {
		for i := 0; c != nil && i < len(c.Certificate); i++ {
			l.RequireChain(&c.Certificate[i])
		}
	}
	return l.Err()
}
