package signed

// Outline stands for a value that has too many keys to describe in one message. It names the value's own root
// as its only anchor. So it says nothing false, and release 1 merely takes it for a certificate that it has yet to learn.
func Outline(root Hash) Diff { return Diff{Anchors: []Hash{root}} }

// IsOutline reports whether a diff is the [Outline] of the value that has this root.
func IsOutline(d Diff, root Hash) bool {
	return len(d.Keys) == 0 && len(d.Anchors) == 1 && d.Anchors[0] == root
}
