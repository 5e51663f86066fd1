package keys

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"github.com/rala-project/rala/internal/disk"
)

// A replica key file holds the magic, the version, the stage, the period and
// the public key; then, unless destroyed, each tree and each vouching
// signature; then the SHA-256 of all that.
const (
	keyMagic   = "rala replica key\n"
	keyVersion = 1

	keyHeaderSize  = len(keyMagic) + 1 + 1 + 4 + len(PublicKey{})
	keySecretsSize = levels*(1+3*treeDepth)*len(seed{}) + bottom*len(Signature{})
	keyFileSize    = keyHeaderSize + keySecretsSize + sha256.Size
)

// stage is how far a key is in its life. A used key may have signed, so it must not start again with an empty database.
type stage byte

const (
	stageUnused stage = iota
	stageUsed
	stageDestroyed
)

var errKeyDamaged = disk.Damaged("the key file is damaged")

func (k *Evolving) secretFields() [][]byte {
	var fields [][]byte
	for _, tree := range k.trees {
		fields = append(fields, tree.fields()...)
	}
	for level := range k.vouches {
		fields = append(fields, k.vouches[level][:])
	}
	return fields
}

func encodeKey(k *Evolving, s stage) []byte {
	// Full capacity at once: growing the slice would leave copies of the secrets behind.
	data := append(make([]byte, 0, keyFileSize), keyMagic...)
	data = append(data, keyVersion, byte(s))
	data = binary.BigEndian.AppendUint32(data, k.period)
	data = append(data, k.public[:]...)
	if s != stageDestroyed {
		data = appendFields(data, k.secretFields())
	}
	sum := sha256.Sum256(data)
	return append(data, sum[:]...)
}

func decodeKey(data []byte) (*Evolving, stage, error) {
	header, isKey := bytes.CutPrefix(data, []byte(keyMagic))
	switch {
	case !isKey:
		return nil, 0, disk.Damaged("not a replica key file")
	case len(header) > 0 && header[0] > keyVersion:
		return nil, 0, fmt.Errorf("the key file has version %d, and this rala reads version %d", header[0], keyVersion)
	case len(data) < keyHeaderSize+sha256.Size || header[0] != keyVersion:
		return nil, 0, errKeyDamaged
	}
	content, sum := data[:len(data)-sha256.Size], data[len(data)-sha256.Size:]
	if sha256.Sum256(content) != [sha256.Size]byte(sum) {
		return nil, 0, errKeyDamaged
	}
	s, secrets := stage(header[1]), content[keyHeaderSize:]
	k := &Evolving{period: binary.BigEndian.Uint32(header[2:]), public: PublicKey(header[6:])}
	if s == stageDestroyed && len(secrets) == 0 {
		return k, s, nil
	}
	if s >= stageDestroyed || len(secrets) != keySecretsSize {
		return nil, 0, errKeyDamaged
	}
	for level := range k.trees {
		k.trees[level] = &sumTree{path: make([]branch, treeDepth), index: leafIndex(k.period, level)}
	}
	fillFields(secrets, k.secretFields())
	if chain := k.Chain(); !chain.Verify(k.public) || k.trees[bottom].leaf.leafKey() != k.Leaf() {
		return nil, 0, errKeyDamaged
	}
	return k, s, nil
}
