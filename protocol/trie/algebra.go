package trie

// Union returns the keys that are in either set.
func (t Trie) Union(other Trie) Trie { return Trie{union(t.root, other.root)} }

// Minus returns the keys that are not in other.
func (t Trie) Minus(other Trie) Trie { return Trie{minus(t.root, other.root)} }

// Covers reports whether every key of other is in t.
func (t Trie) Covers(other Trie) bool { return covers(t.root, other.root) }

// apart reports whether two subtrees lie under different prefixes.
func apart(a, b *node) bool { return firstDifference(a.first, b.first) < min(a.bit, b.bit) }

func union(a, b *node) *node {
	switch {
	case a == nil:
		return b
	case b == nil || a.hash == b.hash:
		return a
	case apart(a, b):
		bit := firstDifference(a.first, b.first)
		if a.first.isSet(bit) {
			return newBranch(bit, b, a)
		}
		return newBranch(bit, a, b)
	case a.bit > b.bit:
		return union(b, a)
	}
	left, right := a.children()
	switch {
	case a.bit == b.bit:
		otherLeft, otherRight := b.children()
		left, right = union(left, otherLeft), union(right, otherRight)
		if left.hash == otherLeft.hash && right.hash == otherRight.hash {
			return b
		}
		return a.with(left, right)
	case b.first.isSet(a.bit):
		return a.with(left, union(right, b))
	}
	return a.with(union(left, b), right)
}

func minus(a, b *node) *node {
	switch {
	case a == nil || b == nil:
		return a
	case a.hash == b.hash:
		return nil
	case apart(a, b):
		return a
	case a.bit > b.bit:
		return minus(a, b.child(a.first))
	}
	left, right := a.children()
	switch {
	case a.bit == b.bit:
		otherLeft, otherRight := b.children()
		return a.with(minus(left, otherLeft), minus(right, otherRight))
	case b.first.isSet(a.bit):
		return a.with(left, minus(right, b))
	}
	return a.with(minus(left, b), right)
}

func covers(a, b *node) bool {
	switch {
	case b == nil:
		return true
	case a == nil:
		return false
	case a.hash == b.hash:
		return true
	case a.size <= b.size || a.bit > b.bit || apart(a, b):
		return false
	case a.bit == b.bit:
		left, right := a.children()
		otherLeft, otherRight := b.children()
		return covers(left, otherLeft) && covers(right, otherRight)
	}
	return covers(a.child(b.first), b)
}
