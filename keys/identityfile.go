package keys

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"fmt"
)

const pemPrivateKey = "PRIVATE KEY"

// Save writes the identity to a new file, as PKCS #8 in PEM.
func (id Identity) Save(path string) error {
	der, err := x509.MarshalPKCS8PrivateKey(ed25519.PrivateKey(id.private))
	if err != nil {
		return err
	}
	return createSecret(path, pem.EncodeToMemory(&pem.Block{Type: pemPrivateKey, Bytes: der}))
}

// LoadIdentity reads a file that [Identity.Save] wrote.
func LoadIdentity(path string) (Identity, error) {
	data, err := readSecret(path)
	if err != nil {
		return Identity{}, fmt.Errorf("cannot read the key: %w", err)
	}
	block, _ := pem.Decode(data)
	if block == nil || block.Type != pemPrivateKey {
		return Identity{}, fmt.Errorf("%s holds no PEM private key", path)
	}
	parsed, err := x509.ParsePKCS8PrivateKey(block.Bytes)
	if err != nil {
		return Identity{}, fmt.Errorf("%s is damaged: %w", path, err)
	}
	private, ok := parsed.(ed25519.PrivateKey)
	if !ok {
		return Identity{}, fmt.Errorf("%s is not an Ed25519 key", path)
	}
	return Identity{[]byte(private)}, nil
}
