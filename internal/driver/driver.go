// Package driver opens the core to the node, and to no other program.
//
// The node cannot import protocol/internal, and whatever package protocol exports is a promise
// for ever. So what the node needs beyond release 1's names is reached through one function,
//
//	protocol.Driver(driver.Key{})
//
// which only this module can call. Its methods are in protocol/internal/peer/driver.go, and may change freely.
package driver

// Key cannot be made outside this module.
type Key struct{ _ struct{} }
