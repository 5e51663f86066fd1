// Package wire has the messages between peers, their encoding, and the [Verifier]
// that turns bytes into checked input.
//
// It owns no state of a peer, and uses only package signed. It keeps three invariants:
//
//   - A peer takes only a [Checked] message, and only a Verifier makes one. So every
//     signature, body and proof that the roles see has been verified. A statement is checked
//     against the leaf key that it names: a role must still find the key chain that says whose that is.
//   - Whether a message passes depends on its bytes and the genesis alone. So no
//     honest peer sends or relays one that fails, and its sender can be blamed.
//   - [Decode] allocates in proportion to the input, since every list is counted
//     before it is made.
//
// Package protocol gives users these types under the same names, so an exported
// field or method on one is a promise for ever. What only the core needs of them
// is therefore reached through a function, such as [Unpack].
package wire
