// Package signed has everything that is signed or hashed: the genesis, cards,
// entries, changes, quorums, statements, certificates and proofs. Bytes
// go in and a verdict comes out. With package attest it is docs/formats.md in Go,
// and all that an offline verifier needs.
//
// It owns no state, apart from the cache of a [Checker], and uses only packages
// trie, keys, scope and document. It keeps three invariants:
//
//   - A verdict depends on the genesis and on the bytes judged, and on nothing
//     else. So all parties agree on it, and an honest replica that joined a valid
//     entry can never be convicted of forgery.
//   - Every signed or hashed byte string has one layout, and starts with a tag for
//     its type. So no signature has two meanings.
//   - The layouts of a released format never change.
//
// Package protocol gives users most of these types under the same names, so an
// exported method on one is a promise for ever. What only the core needs of them
// is therefore a function, such as [Validate].
package signed
