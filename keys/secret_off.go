//go:build !goexperiment.runtimesecret

package keys

// withStackWipe can wipe stacks and registers only under GOEXPERIMENT=runtimesecret.
func withStackWipe(work func()) { work() }
