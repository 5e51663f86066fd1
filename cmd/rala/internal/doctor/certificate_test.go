package doctor

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/node"
)

// directoryWithCertificate returns a directory whose settings name one file, api.pem, with a certificate and its key.
func directoryWithCertificate(t *testing.T, fromDay, untilDay int) (dir, file string) {
	dir = t.TempDir()
	file = filepath.Join(dir, "api.pem")
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	template := &x509.Certificate{
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotBefore: time.Now().AddDate(0, 0, fromDay), NotAfter: time.Now().AddDate(0, 0, untilDay),
	}
	certificate, certificateErr := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	private, keyErr := x509.MarshalPKCS8PrivateKey(key)
	text := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	text = append(text, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})...)
	settings := node.Settings{APICertificate: "api.pem", APIKey: file}
	if err := errors.Join(certificateErr, keyErr, os.WriteFile(file, text, 0o600), node.Dir(dir).SetSettings(settings)); err != nil {
		t.Fatal(err)
	}
	return dir, file
}

func expectCertificateFinding(t *testing.T, locator target.Locator, level, text string) {
	t.Helper()
	locator.Timeout = time.Minute
	findings := examineCertificate(t.Context(), locator)
	if len(findings) != 1 || findings[0].Level != level || !strings.Contains(findings[0].Text, text) {
		t.Errorf("got %v, want a %s with %q", findings, level, text)
	}
}

func TestACertificatesFileIsCheckedForItsDates(t *testing.T) {
	expired, _ := directoryWithCertificate(t, -90, -1)
	expectCertificateFinding(t, target.Locator{Dir: expired}, Problem, "expired on")
	early, _ := directoryWithCertificate(t, 1, 90)
	expectCertificateFinding(t, target.Locator{Dir: early}, Problem, "not valid until")
	ending, _ := directoryWithCertificate(t, -80, 10)
	expectCertificateFinding(t, target.Locator{Dir: ending}, Warning, "expires on")
	good, file := directoryWithCertificate(t, -1, 89)
	if findings := examineCertificate(t.Context(), target.Locator{Dir: good}); len(findings) > 0 {
		t.Errorf("a good certificate gets %v", findings)
	}
	if err := os.Truncate(file, 40); err != nil {
		t.Fatal(err)
	}
	expectCertificateFinding(t, target.Locator{Dir: good}, Problem, "cannot be used")
}

func TestAServedCertificateIsCheckedFromAfar(t *testing.T) {
	_, file := directoryWithCertificate(t, -80, 10)
	certificate, err := tls.LoadX509KeyPair(file, file)
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.TLS = &tls.Config{Certificates: []tls.Certificate{certificate}}
	server.StartTLS()
	defer server.Close()
	expectCertificateFinding(t, target.Locator{Dir: t.TempDir(), API: server.URL, CA: file}, Warning, "The API's certificate expires on")
}
