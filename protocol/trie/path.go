package trie

// Path is the walk that a key's bits take from the root to a leaf. The key is
// present if that leaf is the key, and absent if it is any other.
type Path struct {
	Steps []Step `json:"steps"`          // from the root down
	Leaf  *Key   `json:"leaf,omitempty"` // nil in the empty set
}

// Step is one branch on a [Path].
type Step struct {
	Bit     uint16 `json:"bit"`
	Sibling Hash   `json:"sibling"`
}

// Prove returns the path that shows key to be present or absent.
func (t Trie) Prove(key Key) Path {
	path := Path{Steps: []Step{}}
	n := t.root
	if n == nil {
		return path
	}
	for ; !n.isLeaf(); n = n.child(&key) {
		left, sibling := n.children()
		if key.isSet(n.bit) {
			sibling = left
		}
		path.Steps = append(path.Steps, Step{n.bit, sibling.hash})
	}
	leaf := *n.first
	path.Leaf = &leaf
	return path
}

// Graft returns the root of the set that has t's keys, which must all be of
// kind 0, and those of a set of kind 1 that is known only by its root.
func (t Trie) Graft(kindOne Hash) Hash {
	switch {
	case t.root == nil:
		return kindOne
	case kindOne == Hash{}:
		return t.root.hash
	}
	return branchHash(7, t.root.hash, kindOne)
}

// ShowsPresent reports whether the path puts key in the set with this root.
func (p Path) ShowsPresent(root Hash, key Key) bool {
	return p.Leaf != nil && *p.Leaf == key && p.leadsTo(root, &key)
}

// ShowsAbsent reports whether the path keeps key out of the set with this root.
func (p Path) ShowsAbsent(root Hash, key Key) bool {
	if p.Leaf == nil {
		return len(p.Steps) == 0 && root == Hash{}
	}
	return *p.Leaf != key && p.leadsTo(root, &key)
}

// leadsTo takes each turn from key and not from the leaf, or the path to any
// other leaf would pass for a proof of absence.
func (p Path) leadsTo(root Hash, key *Key) bool {
	hash, below := leafHash(*p.Leaf), keyBits
	for i := len(p.Steps) - 1; i >= 0; i-- {
		step := p.Steps[i]
		if step.Bit >= below {
			return false
		}
		below = step.Bit
		if key.isSet(step.Bit) {
			hash = branchHash(step.Bit, step.Sibling, hash)
		} else {
			hash = branchHash(step.Bit, hash, step.Sibling)
		}
	}
	return hash == root
}
