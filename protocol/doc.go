// Package protocol has what parties hand each other and can check offline: the [Genesis] of a
// network, a [Proof] against a replica that lied, a [Receipt] for a write, and the administrators'
// [Motion], which changes the members or makes a [Grant]. An [Audit] compares what several parties hold.
//
// To check a proof, or in the same way a receipt:
//
//	genesis, err := protocol.ParseGenesis(genesisFile)
//	…
//	proof, err := protocol.ParseProof(proofFile)
//	…
//	err = proof.Verify(genesis) // nil if it convicts proof.Accused
//
// To read and write data, use package node or node/client.
//
// The rules themselves are in the packages under protocol/internal, which docs/architecture.md
// describes. They have no I/O, clock, goroutine or global randomness. The types here are
// aliases of theirs, so each one's comment lists its fields and methods.
//
// The names marked as deprecated drive one peer of the agreement, which only Rala's own node
// needs to do. They keep working.
package protocol
