//go:build goexperiment.runtimesecret

package keys

import "runtime/secret"

// withStackWipe wipes the stack and the registers that work used.
func withStackWipe(work func()) { secret.Do(work) }
