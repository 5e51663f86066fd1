package signed

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/layout"
)

const maxApprovedEntries = 128

// Approval is the administrators' signatures on the entries of one motion, on a network of version 2. It is the
// body of each of those entries, and so no part of their IDs: nobody can mint a variant by signing again.
type Approval struct {
	Administration Hash
	entries        []Hash        // their IDs, ascending
	signatures     []Endorsement // ascending by key
}

func (a *Approval) appendSubject(data []byte) []byte {
	return AppendHashes(append(append(data, a.Administration[:]...), byte(len(a.entries))), a.entries)
}

func (a *Approval) message(g *Genesis) []byte { return a.appendSubject(tagged(tagApproval, g.network)) }

func (a *Approval) encode() []byte {
	data := append(a.appendSubject(nil), byte(len(a.signatures)))
	for _, e := range a.signatures {
		data = append(append(data, e.Administrator[:]...), e.Signature[:]...)
	}
	return data
}

// ParseApproval leaves the signatures unchecked. It returns nil for an empty body.
func ParseApproval(body []byte) (*Approval, error) {
	if len(body) == 0 {
		return nil, nil
	}
	r, a := layout.NewReader(body), new(Approval)
	r.Fill(a.Administration[:])
	a.entries = make([]Hash, r.Count(maxApprovedEntries, "entries"))
	for i := range a.entries {
		r.Fill(a.entries[i][:])
	}
	a.signatures = make([]Endorsement, r.Count(maxAdministrators, "signatures"))
	for i := range a.signatures {
		r.Fill(a.signatures[i].Administrator[:])
		r.Fill(a.signatures[i].Signature[:])
	}
	if !IsAscending(a.entries, Hash.Compare) || !IsAscending(a.signatures, byAdministrator) {
		r.Fail(ErrUnsorted)
	}
	return a, r.Finish()
}

func byAdministrator(a, b Endorsement) int {
	return Hash(a.Administrator).Compare(Hash(b.Administrator))
}

// verifyApproval checks that a body has good signatures on an entry. Whether those are the administrators' depends on a [Configuration].
func (g *Genesis) verifyApproval(id Hash, body []byte) (*Approval, error) {
	a, err := ParseApproval(body)
	switch {
	case err != nil:
		return nil, fmt.Errorf("its approval is malformed: %w", err)
	case a == nil || len(a.signatures) == 0 || !slices.Contains(a.entries, id):
		return nil, errors.New("it lacks the administrators' approval")
	}
	message := a.message(g)
	if slices.ContainsFunc(a.signatures, func(e Endorsement) bool { return !e.Administrator.Verify(message, e.Signature) }) {
		return nil, errors.New("a signature in its approval does not match")
	}
	return a, nil
}

// Endorsement is one administrator's signature.
type Endorsement struct {
	Administrator keys.PublicKey `json:"administrator"`
	Signature     keys.Signature `json:"signature"`
}

// endorse adds an administrator's signature, unless it is there.
func endorse(signatures []Endorsement, message []byte, administrator keys.Identity) []Endorsement {
	if slices.ContainsFunc(signatures, func(e Endorsement) bool { return e.Administrator == administrator.Public() }) {
		return signatures
	}
	return append(slices.Clone(signatures), Endorsement{administrator.Public(), administrator.Sign(message)})
}

func checkEndorsements(administrators []keys.PublicKey, message []byte, signatures []Endorsement) error {
	for i, e := range signatures {
		switch {
		case !slices.Contains(administrators, e.Administrator):
			return fmt.Errorf("the key %s is no administrator of this network", e.Administrator)
		case !e.Administrator.Verify(message, e.Signature):
			return fmt.Errorf("the signature of administrator %.8s does not match, so it was damaged or edited", e.Administrator)
		case slices.ContainsFunc(signatures[:i], func(other Endorsement) bool { return other.Administrator == e.Administrator }):
			return fmt.Errorf("administrator %.8s stands twice", e.Administrator)
		}
	}
	return nil
}

// A subject is what administrators sign together: the entries of one motion or, in version 1, one change or grant.
type subject struct {
	genesis *Genesis
	by      Administration
	entries []Entry  // without their approval
	writer  *PeerKey // in place of the entries, for a grant of version 1
}

func (s subject) unsignedApproval() *Approval {
	a := &Approval{Administration: s.by.ID}
	for _, e := range s.entries {
		a.entries = append(a.entries, HashOf(e.Header))
	}
	a.entries = SortedRoots(a.entries)
	return a
}

func (s subject) message() []byte {
	switch {
	case s.genesis.Version() > 1:
		return s.unsignedApproval().message(s.genesis)
	case s.writer != nil:
		return s.genesis.grantMessage(*s.writer)
	}
	return s.entries[0].Header
}

// approval encodes signatures that have been checked.
func (s subject) approval(signatures []Endorsement) ([]byte, error) {
	if len(signatures) < s.by.Threshold {
		setBy := "the genesis"
		if s.by.ID != (Hash{}) {
			setBy = "their succession"
		}
		return nil, fmt.Errorf("%d administrators signed, and %s needs %d", len(signatures), setBy, s.by.Threshold)
	}
	signatures = signatures[:s.by.Threshold]
	if s.genesis.Version() == 1 {
		return s.genesis.encodeApprovalV1(signatures), nil
	}
	a := s.unsignedApproval()
	a.signatures = slices.SortedFunc(slices.Values(signatures), byAdministrator)
	return a.encode(), nil
}

// approved returns the entries with their approval.
func (s subject) approved(signatures []Endorsement) (entries []Entry, err error) {
	approval, err := s.approval(signatures)
	if err != nil {
		return nil, err
	}
	for _, e := range s.entries {
		if s.genesis.Version() == 1 {
			entries = append(entries, Entry{Header: slices.Concat(e.Header, approval)})
		} else {
			entries = append(entries, Entry{Header: e.Header, Body: approval})
		}
	}
	return entries, nil
}
