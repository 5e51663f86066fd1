package export

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
)

// An export's digest is the SHA-256 of all that stands before it: it is the last field of the last line. White space
// between JSON tokens does not count, so a file survives a change of its line ends or its encoding.

const digestName = "sha256"

// digestField is how the last line ends.
func digestField(sum []byte) []byte { return fmt.Appendf(nil, `,"%s":"%x"}`, digestName, sum) }

var errDamaged = errors.New("the export is damaged, or was edited: it does not match the digest in its last line; use another copy")

// digest hashes the lines that are read. It holds the latest back, since that may be the last.
type digest struct {
	sum    hash.Hash
	latest bytes.Buffer
}

func newDigest() *digest { return &digest{sum: sha256.New()} }

func (d *digest) addLine(record json.RawMessage) error {
	if d.latest.Len() > 0 {
		d.latest.WriteByte('\n')
		d.sum.Write(d.latest.Bytes())
		d.latest.Reset()
	}
	return json.Compact(&d.latest, record)
}

// check takes the latest line as the last.
func (d *digest) check() error {
	line := d.latest.Bytes()
	end := max(len(line)-len(digestField(make([]byte, sha256.Size))), 0)
	d.sum.Write(line[:end])
	if !bytes.Equal(line[end:], digestField(d.sum.Sum(nil))) {
		return errDamaged
	}
	return nil
}
