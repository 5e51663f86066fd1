package sim

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// The model reads the rules for revocations and cuts naively too. It keeps nothing between two questions but the entries.

// rights is all that any process has stored about writers.
type rights struct {
	grants      map[protocol.Hash]protocol.GrantTerms // by ID
	revocations map[trie.Key]protocol.Revocation
	cuts        map[trie.Key]signed.Cut
	grantOf     map[trie.Key]protocol.Hash // of each data entry

	revoked   map[protocol.Revocation]bool  // by the administrators, whether or not that was ever certified
	revokedAt map[protocol.Revocation]int64 // the step at which the first call to revoke returned
}

func newRights() rights {
	return rights{
		grants: map[protocol.Hash]protocol.GrantTerms{}, revocations: map[trie.Key]protocol.Revocation{}, cuts: map[trie.Key]signed.Cut{},
		grantOf: map[trie.Key]protocol.Hash{}, revoked: map[protocol.Revocation]bool{}, revokedAt: map[protocol.Revocation]int64{},
	}
}

// noteEntry reads an entry from the records that store it: the body's length, the header, and the body in chunks.
func (w *world) noteEntry(key trie.Key, records []protocol.Write) {
	if w.truth.stored[key] {
		return
	}
	w.truth.stored[key] = true
	var stored []byte
	for _, record := range records {
		if strings.HasPrefix(string(record.Key), entryRecord(key)) {
			stored = append(stored, record.Value...)
		}
	}
	headerEnd := 8 + binary.BigEndian.Uint32(stored[4:])
	header, body := stored[8:headerEnd], stored[headerEnd:]
	if key.Kind() == signed.KindData {
		w.truth.rights.grantOf[key] = signed.AuthorshipOf(header).Grant
		for i, encoded := range must(signed.DecodeOperations(body)) {
			if o := w.truth.byLabel[string(encoded)]; o != nil {
				o.place = &protocol.Origin{Entry: key, Index: uint16(i - 1)}
			}
		}
		return
	}
	switch content := must(signed.Validate(w.genesis, header)); {
	case content.Grant != nil:
		w.truth.rights.grants[key.ID()] = *content.Grant
	case content.Revocation != nil:
		w.truth.rights.revocations[key] = *content.Revocation
	case content.Cut != nil:
		w.truth.rights.cuts[key] = *content.Cut
	}
}

// revocationFor returns the one that would end a data entry's grant.
func (w *world) revocationFor(entry trie.Key) protocol.Revocation {
	id := w.truth.rights.grantOf[entry]
	terms, stored := w.truth.rights.grants[id]
	if founding := signed.FoundingGrant(w.genesis, id); !stored && founding != nil {
		terms = *founding
	}
	return protocol.Revocation{Key: terms.Key, Generation: terms.Generation}
}

func (w *world) isRevokedIn(value trie.Trie, r protocol.Revocation) bool {
	for key, other := range w.truth.rights.revocations {
		if other == r && value.Has(key) {
			return true
		}
	}
	return false
}

// cutValues returns the values that a value's cuts for a revocation name.
func (w *world) cutValues(value trie.Trie, r protocol.Revocation) (values []trie.Trie) {
	for key, cut := range w.truth.rights.cuts {
		if cut.Revocation == r && value.Has(key) {
			values = append(values, w.certifiedValue(cut.Root))
		}
	}
	return values
}

func (w *world) certifiedValue(root protocol.Hash) trie.Trie {
	for _, value := range slices.Backward(w.truth.certified) {
		if value.Root() == root {
			return value
		}
	}
	w.violate(validity, "a cut names a value that no honest peer has learnt")
	return trie.Trie{}
}

func isAwakeIn(value trie.Trie, entry trie.Key) bool {
	return value.Has(entry) && entry.Height() < value.Size()
}

// counts reports whether a data entry has effect in a value.
func (w *world) counts(value trie.Trie, entry trie.Key) bool {
	if !isAwakeIn(value, entry) {
		return false
	}
	r := w.revocationFor(entry)
	return !w.isRevokedIn(value, r) || slices.ContainsFunc(w.cutValues(value, r), func(cut trie.Trie) bool { return isAwakeIn(cut, entry) })
}

// isSettled reports whether each revocation in a value has a cut whose own value holds it.
func (w *world) isSettled(value trie.Trie) bool {
	for key, r := range w.truth.rights.revocations {
		if value.Has(key) && !slices.ContainsFunc(w.cutValues(value, r), func(cut trie.Trie) bool { return cut.Has(key) }) {
			return false
		}
	}
	return true
}

// mayBeRefused reports whether the members may rightly refuse an entry that they have not joined yet.
func (w *world) mayBeRefused(key trie.Key) bool {
	hasEnded := func(r protocol.Revocation) bool {
		return w.truth.rights.revoked[r] || slices.ContainsFunc(w.processes, func(p *process) bool { return p.address() == r.Key && p.mayBeEvicted() })
	}
	switch key.Kind() {
	case signed.KindCut:
		return false
	case signed.KindData:
		_, isFromMotion := w.truth.rights.grants[w.truth.rights.grantOf[key]]
		return w.hasGrants() && (hasEnded(w.revocationFor(key)) || isFromMotion && w.hasSuccession() || w.truth.outOfScope[key])
	case signed.KindGrant:
		terms := w.truth.rights.grants[key.ID()]
		return w.hasSuccession() || hasEnded(signed.RevocationOf(&terms))
	}
	return w.hasSuccession()
}

func (p *process) mayBeEvicted() bool { return p.convictable || p.thief != nil }
