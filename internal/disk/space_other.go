//go:build !linux && !darwin

package disk

// SpaceOf does not know the space here.
func SpaceOf(string) Space { return Space{} }

// CheckWritable finds nothing here.
func CheckWritable(string) error { return nil }
