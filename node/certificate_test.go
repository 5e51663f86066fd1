package node

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/rala-project/rala/node/internal/certificate"
)

// issueCertificate writes api.crt and api.key, and returns the certificate.
func issueCertificate(dir Dir, until time.Time) []byte {
	_, key, err := ed25519.GenerateKey(nil)
	must(0, err)
	template := &x509.Certificate{DNSNames: []string{"node.example"}, NotAfter: until}
	issued := must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	for name, block := range map[string]*pem.Block{
		"api.crt": {Type: "CERTIFICATE", Bytes: issued},
		"api.key": {Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))},
	} {
		must(0, os.WriteFile(dir.path(name), pem.EncodeToMemory(block), 0o600))
	}
	return issued
}

var tlsSettings = Settings{API: DefaultAPI, APICertificate: "api.crt", APIKey: "api.key"}

func TestARenewedCertificateIsServedAndLocalCallersFollow(t *testing.T) {
	dir := found(t, 1)[0]
	issueCertificate(dir, time.Now().Add(time.Hour))
	must(0, dir.SetSettings(tlsSettings))
	madeBefore, _ := start(t, dir, nil)
	renewed := issueCertificate(dir, time.Now().Add(2*time.Hour))
	eventually(t, "the new certificate is served", func() bool {
		conn := must(tls.Dial("tcp", strings.TrimPrefix(madeBefore.URL, "https://"), &tls.Config{InsecureSkipVerify: true}))
		defer conn.Close()
		return bytes.Equal(conn.ConnectionState().PeerCertificates[0].Raw, renewed)
	})
	madeAfter, _ := dir.Remote()
	add(t, madeBefore, "s", "one")
	add(t, madeAfter, "s", "two")
}

func TestABadRenewalLeavesTheOldCertificate(t *testing.T) {
	dir := Dir(t.TempDir())
	old := issueCertificate(dir, time.Now().Add(time.Hour))
	oldKey := must(os.ReadFile(dir.path("api.key")))
	c := must(certificate.Load(dir.path("api.crt"), dir.path("api.key")))
	for cause, spoil := range map[string]func(){
		"does not match": func() { must(0, os.WriteFile(dir.path("api.key"), oldKey, 0o600)) },
		"any PEM data":   func() { must(0, os.Truncate(dir.path("api.crt"), 40)) },
		"no such file":   func() { must(0, os.Remove(dir.path("api.key"))) },
		"is valid from":  func() { issueCertificate(dir, time.Now().Add(-time.Hour)) },
		"already closed": func() {},
	} {
		issueCertificate(dir, time.Now().Add(time.Hour))
		spoil()
		wantError(t, c.Renew(func([]byte) error { return os.ErrClosed }), cause)
		if !bytes.Equal(c.Current().Leaf.Raw, old) {
			t.Fatalf("the old certificate is gone, though the new one fails with %q", cause)
		}
	}
}
