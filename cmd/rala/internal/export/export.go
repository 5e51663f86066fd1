// Package export writes and reads the files of `rala export`. Such a file is JSON Lines: a header, a line for each
// operation, the certificates, and a last line with a count and a digest, so that a truncated or damaged file is noticed.
//
// Release 1 must still read these files. It refuses an unknown field in an operation, and ignores one in any other line.
// So what it does not know, the digest, the heights of the keys and the writers, stands only in those other lines.
package export

import (
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// Format is the name by which the header marks a file as an export.
const Format = "rala-export"

const version = 1

// ImportsSet is the set in which a network notes the exports that it has imported. That is no user's data, so it is not exported.
const ImportsSet = "rala/imports"

// Header is the first line. It names the network and the value that was exported.
type Header struct {
	Format  string        `json:"format"`
	Version int           `json:"version"`
	Network protocol.Hash `json:"network"`
	api.Certified
	Digest  string `json:"digest,omitempty"`  // names the digest in the last line, so that its loss is noticed
	Heights bool   `json:"heights,omitempty"` // the file has a [KeyHeight] for each key, also for the deleted ones
}

// KeyHeight says when a key was last written. Of two writes to a key in one network, the higher is the later.
type KeyHeight struct {
	Key     api.Bytes `json:"key"`
	Height  int64     `json:"height"`
	Deleted bool      `json:"deleted,omitempty"`
}

// trailerLine is a line that is no operation: a piece of a page of certificates, or the final count. Either may carry keys,
// and an empty piece a writer.
type trailerLine struct {
	Certificates    []byte      `json:"certificates,omitzero"`
	More            bool        `json:"more,omitempty"` // the page goes on in the next line
	Operations      *int64      `json:"operations,omitempty"`
	Keys            []KeyHeight `json:"keys,omitempty"`
	SHA256          string      `json:"sha256,omitempty"`
	api.Attribution             // of the operations that follow, up to the next line that has one
}

const (
	keysLineBytes        = 256 << 10
	certificateLineBytes = 1 << 20
	maxCertificatePage   = 256 << 20
)
