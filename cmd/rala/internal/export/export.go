// Package export writes and reads the files of `rala export`. Such a file is JSON Lines: a header, a line for each
// operation, the certificates, and a last line that counts the operations, so that a truncated file is noticed.
package export

import (
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// Format is the name by which the header marks a file as an export.
const Format = "rala-export"

const version = 1

// Header is the first line. It names the network and the value that was exported.
type Header struct {
	Format  string        `json:"format"`
	Version int           `json:"version"`
	Network protocol.Hash `json:"network"`
	api.Certified
}

// trailerLine is a line after the operations: either a piece of a page of certificates, or the final count.
type trailerLine struct {
	Certificates []byte `json:"certificates,omitempty"`
	More         bool   `json:"more,omitempty"` // the page goes on in the next line
	Operations   *int64 `json:"operations,omitempty"`
}

const (
	certificateLineBytes = 1 << 20
	maxCertificatePage   = 256 << 20
)
