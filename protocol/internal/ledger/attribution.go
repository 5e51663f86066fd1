package ledger

import (
	"github.com/rala-project/rala/protocol/internal/scope"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Attribution says who wrote an entry.
type Attribution struct {
	Key       signed.PeerKey
	Name      string // on its grant; empty without one
	UnixMilli int64  // by the writer's clock; zero if it gave none
}

// Attributor finds the writers of entries in a snapshot of a disk, so it may run off the peer's goroutine.
// It remembers what it has read. So make one for each request, and do not share it.
type Attributor struct {
	genesis *signed.Genesis
	disk    Reader
	grants  map[signed.Hash]*signed.GrantTerms
	entries map[trie.Key]Attribution
}

// NewAttributor starts to read a disk.
func NewAttributor(g *signed.Genesis, disk Reader) *Attributor {
	return &Attributor{genesis: g, disk: disk, grants: map[signed.Hash]*signed.GrantTerms{}, entries: map[trie.Key]Attribution{}}
}

// Attribute takes the key of a joined data entry.
func (a *Attributor) Attribute(key trie.Key) (Attribution, error) {
	if known, found := a.entries[key]; found {
		return known, nil
	}
	e, _, err := readFirstChunk(a.disk, key)
	if err != nil {
		return Attribution{}, err
	}
	by, _, err := a.read(e.Header)
	if err == nil {
		a.entries[key] = by
	}
	return by, err
}

// Operations returns who wrote a joined data entry, and its operations. One outside the writer's scopes is nil.
func (a *Attributor) Operations(key trie.Key) (Attribution, [][]byte, error) {
	header, operations, err := readOperations(a.disk, key)
	if err != nil {
		return Attribution{}, nil, err
	}
	by, terms, err := a.read(header)
	for i, operation := range operations {
		if terms != nil && !scope.Allows(terms.Scopes, operation) {
			operations[i] = nil
		}
	}
	return by, operations, err
}

func (a *Attributor) read(header []byte) (Attribution, *signed.GrantTerms, error) {
	by := signed.AuthorshipOf(header)
	attribution := Attribution{Key: by.Key, UnixMilli: by.UnixMilli}
	if !signed.HasGrants(a.genesis) {
		return attribution, nil, nil
	}
	terms, err := a.grant(by.Grant)
	if err == nil {
		attribution.Name = terms.Name
	}
	return attribution, terms, err
}

func (a *Attributor) grant(id signed.Hash) (*signed.GrantTerms, error) {
	if a.grants[id] == nil {
		a.grants[id] = signed.FoundingGrant(a.genesis, id)
	}
	if a.grants[id] != nil {
		return a.grants[id], nil
	}
	e, _, err := readFirstChunk(a.disk, signed.GrantKey(id))
	if err != nil {
		return nil, err
	}
	content, err := signed.Validate(a.genesis, e.Header)
	if err != nil {
		return nil, damaged("grant %s: %w", signed.Short(id), err)
	}
	a.grants[id] = content.Grant
	return content.Grant, nil
}
