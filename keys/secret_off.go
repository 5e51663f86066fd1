//go:build !goexperiment.runtimesecret

package keys

// secretly can wipe stacks and registers only under GOEXPERIMENT=runtimesecret.
func secretly(work func()) { work() }
