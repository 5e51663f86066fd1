package ledger

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol/internal/limits"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// damaged makes the error for a record that is missing or does not fit the others.
func damaged(format string, details ...any) error {
	return fmt.Errorf("the database is damaged: "+format, details...)
}

// readOnly lets a ledger be opened on a snapshot.
type readOnly struct{ Reader }

func (readOnly) Commit([]Write, bool) error { return errors.New("it is open for reading only") }

// Check verifies every record of a disk but the objects. A peer that starts reads only the latest records, and trusts their signatures.
func Check(g *signed.Genesis, disk Reader) error {
	l, err := Open(g, readOnly{disk}, nil, limits.Default())
	if err != nil {
		return err
	}
	for _, check := range []func() error{l.checkValues, l.checkEntries, l.checkCertificates, l.checkProofs, l.checkJournal} {
		err := check()
		if err := cmp.Or(l.Err(), err); err != nil {
			return err
		}
	}
	return nil
}

// checkValues follows the joined value from its first record. The guard against a restored copy relies on each.
func (l *Ledger) checkValues() error {
	var size uint64
	err := l.replay("value", recordValue, nil, func(key, stored []byte) error {
		root, gained, err := parseValue(stored)
		size += uint64(len(gained))
		switch {
		case err != nil:
			return err
		case !bytes.Equal(key, numberedKey(recordValue, size)):
			return errors.New("the one before it is missing")
		case root == signed.Hash{} || len(l.Missing(gained)) > 0:
			return errors.New("it does not fit the later ones")
		}
		l.FreeUnused()
		return nil
	})
	if err == nil && size != l.joined.Size() {
		return damaged("the record of the value of size %d is missing", l.joined.Size())
	}
	return err
}

func (l *Ledger) checkEntries() error {
	for rank := range l.joined.Size() {
		key := l.joined.At(rank)
		if _, err := signed.CheckEntry(l.genesis, l.Entry(key)); err != nil {
			return damaged("entry %s: %w", signed.Short(key.ID()), err)
		}
		l.FreeUnused()
	}
	// An entry beyond the joined value means that the last value's record is gone. The replica may have signed that value.
	return l.replay("entry", recordEntry, nil, func(key, _ []byte) error {
		if len(key) < 1+trie.KeySize || !l.joined.Has(trie.Key(key[1:])) {
			return errors.New("the value that held it is missing")
		}
		l.FreeUnused()
		return nil
	})
}

func (l *Ledger) checkCertificates() error {
	checker := signed.NewChecker(l.genesis)
	for rank := range l.positions.Size() {
		c := l.store.get(l.positions.At(rank).ID())
		if c == nil {
			return l.Err()
		}
		name := signed.Short(c.Value.Root())
		rebuilt := l.store.rebuild(c.Diff)
		if rebuilt.Root() != c.Value.Root() || rebuilt.At(0) != c.Value.At(0) || !l.learnt.Covers(c.Value) {
			return damaged("the certificate of value %s does not fit the others", name)
		}
		for i := range c.Certificate {
			s := &c.Certificate[i]
			chain := l.RequireChain(s)
			if l.Err() != nil || !checker.VerifyStatement(s) || !checker.VerifyChain(chain) {
				return damaged("the certificate of value %s has a bad signature", name)
			}
			if !l.signedBy[s.Replica].Has(c.position()) {
				return damaged("the certificate of value %s is not listed for its signers", name)
			}
		}
		l.FreeUnused()
	}
	return nil
}

func (l *Ledger) checkProofs() error {
	for _, proof := range l.Proofs() {
		if err := proof.Verify(l.genesis); err != nil {
			return damaged("the proof against %s: %w", signed.Short(proof.Accused), err)
		}
	}
	return nil
}

func (l *Ledger) checkJournal() error {
	var at Cursor
	for at.Position < l.journalEnd.Position {
		stored := l.disk.get(numberedKey(recordJournal, at.Position+1))
		if len(stored) <= len(at.digest) {
			return errMissingEvent(at.Position + 1)
		}
		what, details := Happening(stored[len(at.digest)]), stored[len(at.digest)+1:]
		at = at.after(what, details)
		if !bytes.HasPrefix(stored, at.digest[:]) {
			return errMissingEvent(at.Position)
		}
		if what == Accused && !l.Accuses(signed.Hash(details)) {
			return damaged("the proof against %s is missing", signed.Short(signed.Hash(details)))
		}
	}
	return nil
}
