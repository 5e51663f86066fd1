//go:build !unix

package owner

// Inherit does nothing, since new files take their directory's permissions here.
func Inherit(string) {}

// Of never knows the owner here.
func Of(string) (uid int, known bool) { return 0, false }
