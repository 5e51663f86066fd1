package ledger

import (
	"encoding/binary"
	"errors"

	"google.golang.org/protobuf/proto"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/pb"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// certificateStore keeps the certificates on the disk, and those in use in memory. Most
// values are stored as a diff to earlier ones. About one in each span is stored whole, as
// a trie, so rebuilding any value takes a short walk.
type certificateStore struct {
	disk  *stagedDisk
	tries *trie.Shelf
	span  uint64

	// The cache has two generations. When the young one is full, the old one is dropped.
	young, old map[signed.Hash]*Certified
}

// branchStore is the part of the disk that holds the branches of tries.
type branchStore struct{ disk *stagedDisk }

func (b branchStore) Load(name []byte) []byte {
	return b.disk.getCharged(recordKey(recordBranch, name))
}
func (b branchStore) Save(name, branch []byte) { b.disk.set(recordKey(recordBranch, name), branch) }
func (b branchStore) Fail(err error)           { b.disk.fail(err) }

func newCertificateStore(disk *stagedDisk, span uint64) certificateStore {
	return certificateStore{disk: disk, tries: trie.NewShelf(branchStore{disk}), span: span, young: map[signed.Hash]*Certified{}}
}

func (s *certificateStore) freeUnused() { s.tries.Sweep(int(s.span * s.span / 16)) }

// put stores the certificate that the peer learnt as its nth.
func (s *certificateStore) put(c *Certified, n uint64) {
	index := binary.BigEndian.AppendUint64(nil, n)
	c.rebuildCost = s.rebuildCost(c.Diff)
	if c.rebuildCost >= s.span {
		index = s.tries.Put(index, c.Value)
		c.rebuildCost = 0
	}
	root := c.Value.Root()
	s.disk.set(numberedKey(recordCertificate, n), encodeDecision(c.Decision()))
	s.disk.set(recordKey(recordIndex, root[:]), index)
	s.cache(c)
}

func (s *certificateStore) rebuildCost(d signed.Diff) uint64 {
	cost := 1 + uint64(len(d.Keys))
	for _, root := range d.Anchors {
		if anchor := s.get(root); anchor != nil {
			cost += anchor.rebuildCost
		}
	}
	return cost
}

func (s *certificateStore) cache(c *Certified) {
	if uint64(len(s.young)) >= s.span {
		s.old, s.young = s.young, make(map[signed.Hash]*Certified, s.span)
	}
	s.young[c.Value.Root()] = c
}

func (s *certificateStore) cached(root signed.Hash) *Certified {
	if c, ok := s.young[root]; ok {
		return c
	}
	c, ok := s.old[root]
	if ok {
		s.cache(c)
	}
	return c
}

// find returns nil for a value that is not certified.
func (s *certificateStore) find(root signed.Hash) *Certified {
	if c := s.cached(root); c != nil || root == (signed.Hash{}) {
		return c
	}
	d, whole, found := s.read(root)
	if !found {
		return nil
	}
	c := &Certified{Certificate: d.Certificate, Diff: d.Value}
	if whole.Len() > 0 {
		c.Value = s.tries.Take(whole)
	} else {
		c.Value = s.rebuild(c.Diff)
		c.rebuildCost = s.rebuildCost(c.Diff)
	}
	if whole.Finish() != nil || c.Value.Root() != root || c.Certificate[0].Root != root {
		s.damaged(root, errors.New("it does not give its root"))
		return nil
	}
	s.cache(c)
	return c
}

func (s *certificateStore) rebuild(d signed.Diff) trie.Trie {
	value := trie.Of(d.Keys...)
	for _, root := range d.Anchors {
		if anchor := s.get(root); anchor != nil {
			value = value.Union(anchor.Value)
		}
	}
	return value
}

// get is find for a value that is known to be certified. It returns nil only once the disk has failed.
func (s *certificateStore) get(root signed.Hash) *Certified {
	c := s.find(root)
	if c == nil {
		s.damaged(root, errors.New("it is missing"))
	}
	return c
}

// decision is get without the cost of rebuilding the value.
func (s *certificateStore) decision(root signed.Hash) (signed.Decision, bool) {
	if c := s.cached(root); c != nil {
		return c.Decision(), true
	}
	d, _, found := s.read(root)
	if !found {
		s.damaged(root, errors.New("it is missing"))
	}
	return d, found
}

// read also returns the reference to the value's trie, which is empty unless that is stored whole.
func (s *certificateStore) read(root signed.Hash) (d signed.Decision, whole *layout.Reader, found bool) {
	stored := s.disk.getCharged(recordKey(recordIndex, root[:]))
	if stored == nil {
		return d, nil, false
	}
	index := layout.NewReader(stored)
	d, err := parseDecision(s.disk.getCharged(numberedKey(recordCertificate, index.Uint64())))
	if err != nil {
		s.damaged(root, err)
	}
	return d, index, err == nil
}

func (s *certificateStore) damaged(root signed.Hash, why error) {
	s.disk.fail(damaged("the certificate of value %s: %w", signed.Short(root), why))
}

func encodeDecision(d signed.Decision) []byte {
	data, err := proto.Marshal(&pb.Decision{
		Certificate: signed.EncodeCertificate(d.Certificate),
		Value:       &pb.Diff{Anchors: signed.AppendHashes(nil, d.Value.Anchors), Keys: signed.AppendKeys(nil, d.Value.Keys)},
	})
	if err != nil {
		panic(err) // only a string field can fail to encode, and there is none
	}
	return data
}

func parseDecision(stored []byte) (signed.Decision, error) {
	var record pb.Decision
	if err := proto.Unmarshal(stored, &record); err != nil {
		return signed.Decision{}, err
	}
	certificate, certificateErr := signed.ParseCertificate(record.GetCertificate())
	anchors, anchorsErr := signed.SplitHashes(record.GetValue().GetAnchors(), signed.MaxRoots)
	keys, keysErr := signed.SplitKeys(record.GetValue().GetKeys(), len(stored))
	d := signed.Decision{Certificate: certificate, Value: signed.Diff{Anchors: anchors, Keys: keys}}
	return d, errors.Join(certificateErr, anchorsErr, keysErr)
}
