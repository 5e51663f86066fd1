// Package protocol is reconfigurable accountable lattice agreement as a state
// machine, with no I/O, clock, goroutine or global randomness.
//
// The lattice is the sets of entries. A [Peer] keeps one value that only grows,
// its joined value. As a client it proposes that value to the replicas; as a
// replica it joins what others propose and signs a [Statement] on the result. A
// quorum of statements on one value is a [Certificate]. Two statements that no
// honest replica could both have signed are a [Proof], on which any peer evicts
// the signer and promotes a spare.
//
// A driver owns a Peer from one goroutine. It passes incoming bytes through a
// [Verifier], on any goroutine, and the result to [Peer.Receive]; it calls
// [Peer.Tick] every [TickMillis]; and after any run of inputs it calls
// [Peer.Flush], which stores, signs and sends, in that order. The node and the
// simulator are two such drivers.
package protocol
