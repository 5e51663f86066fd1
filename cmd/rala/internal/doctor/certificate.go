package doctor

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http/httptrace"
	"path/filepath"
	"strings"
	"time"

	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/node"
)

// expiryNotice is how long before its end a certificate is warned of.
const expiryNotice = 14 * 24 * time.Hour

const renewalHint = "Replace the files that api_certificate and api_key name. A running node takes them up within seconds."

// examineCertificate checks the TLS certificate that a node serves, and the files that it would take the next one from.
func examineCertificate(ctx context.Context, locator target.Locator) []Finding {
	served := servedCertificate(ctx, locator)
	findings := diagnoseDates("The API's certificate", served, Problem)
	dir, err := locator.NodeDir()
	if err != nil || locator.API != "" {
		return findings
	}
	settings, err := dir.Settings()
	if err != nil || settings.APICertificate == "" || settings.APIKey == "" {
		return findings // examineDirectory reports bad settings
	}
	level := Problem
	if _, running := dir.Process(); running {
		level = Warning // it goes on with the one that it has
	}
	path := within(dir, settings.APICertificate)
	stored, err := tls.LoadX509KeyPair(path, within(dir, settings.APIKey))
	switch {
	case err != nil:
		return append(findings, Finding{level, fmt.Sprintf("The certificate in %s cannot be used: %v.", path, err),
			"The node will not start, or renew its certificate, until this is mended."})
	case served != nil && bytes.Equal(served.Raw, stored.Leaf.Raw):
		return findings
	}
	return append(findings, diagnoseDates("The certificate in "+path, stored.Leaf, level)...)
}

func within(dir node.Dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(string(dir), path)
}

// servedCertificate returns what the node, or a proxy before it, shows in a handshake. It is nil if none succeeds, which examineNode reports.
func servedCertificate(ctx context.Context, locator target.Locator) (served *x509.Certificate) {
	t, err := locator.FindTarget(ctx)
	if err != nil || !strings.HasPrefix(t.URL, "https:") {
		return nil
	}
	_, _ = t.Genesis(httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(got httptrace.GotConnInfo) {
		if secure, ok := got.Conn.(*tls.Conn); ok {
			served = secure.ConnectionState().PeerCertificates[0]
		}
	}}))
	return served
}

// diagnoseDates finds a certificate that is out of date, at the given level, or soon will be.
func diagnoseDates(subject string, c *x509.Certificate, level string) []Finding {
	at := func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04 UTC") }
	switch now := time.Now(); {
	case c == nil:
	case now.After(c.NotAfter):
		return []Finding{{level, fmt.Sprintf("%s expired on %s, so clients refuse it.", subject, at(c.NotAfter)), renewalHint}}
	case now.Before(c.NotBefore):
		return []Finding{{level, fmt.Sprintf("%s is not valid until %s.", subject, at(c.NotBefore)), "Check this machine's clock."}}
	case c.NotAfter.Sub(now) < expiryNotice:
		return []Finding{{Warning, fmt.Sprintf("%s expires on %s.", subject, at(c.NotAfter)), renewalHint}}
	}
	return nil
}
