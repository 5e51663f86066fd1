//go:build goexperiment.runtimesecret

package keys

import "runtime/secret"

// secretly wipes the stack and the registers that work used.
func secretly(work func()) { secret.Do(work) }
