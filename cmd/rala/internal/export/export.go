package export

import (
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// An export is JSON Lines: a heading, an operation a line, the certificates, and an ending that shows it to be whole.
const (
	Format        = "rala-export"
	exportVersion = 1
)

type Heading struct {
	Format  string        `json:"format"`
	Version int           `json:"version"`
	Network protocol.Hash `json:"network"`
	api.Certified
}

// exportExtra is a line after the operations: a piece of a page of certificates, or the ending.
type exportExtra struct {
	Certificates []byte `json:"certificates,omitempty"`
	More         bool   `json:"more,omitempty"` // the page goes on in the next line
	Operations   *int64 `json:"operations,omitempty"`
}

const (
	certificateLineBytes = 1 << 20
	maxCertificatePage   = 256 << 20
)
