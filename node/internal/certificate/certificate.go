// Package certificate keeps the TLS certificate of a node's API up to date with its two files.
package certificate

import (
	"bytes"
	"context"
	"crypto/tls"
	"fmt"
	"slices"
	"sync"
	"time"

	logging "github.com/ipfs/go-log/v2"
)

var log = logging.Logger("rala/node")

const checkInterval = time.Second

// Renewable is the API's TLS certificate, which follows its two files as they are renewed.
type Renewable struct {
	certificatePath, keyPath string

	mu      sync.Mutex
	current *tls.Certificate
}

// Load reads the two files.
func Load(certificatePath, keyPath string) (*Renewable, error) {
	c := &Renewable{certificatePath: certificatePath, keyPath: keyPath}
	loaded, err := tls.LoadX509KeyPair(c.certificatePath, c.keyPath)
	if err != nil {
		return nil, fmt.Errorf("the settings api_certificate and api_key: %w", err)
	}
	if !isInDate(&loaded) {
		log.Warnw("the API's certificate is out of date, so clients will refuse it; renew it",
			"file", c.certificatePath, "from", loaded.Leaf.NotBefore, "until", loaded.Leaf.NotAfter)
	}
	c.current = &loaded
	return c, nil
}

func isInDate(c *tls.Certificate) bool {
	now := time.Now()
	return !now.Before(c.Leaf.NotBefore) && !now.After(c.Leaf.NotAfter)
}

// Current waits out a renewal under way, and returns the certificate.
func (c *Renewable) Current() *tls.Certificate {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.current
}

// TLSConfig serves whichever certificate is current at each handshake.
func (c *Renewable) TLSConfig() *tls.Config {
	return &tls.Config{GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return c.Current(), nil }}
}

// Follow takes up each renewal until ctx ends. It first gives the new certificate to pin, which may refuse it.
func (c *Renewable) Follow(ctx context.Context, pin func(leaf []byte) error) {
	ticker := time.NewTicker(checkInterval)
	defer ticker.Stop()
	for failures := 0; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		err := c.Renew(pin)
		failures++
		if err == nil {
			failures = 0
		} else if failures == 3 { // not at once, since a renewal replaces one file and then the other
			log.Warnw("cannot use the files of the API's certificate, so the old one stays", "file", c.certificatePath, "why", err)
		}
	}
}

// Renew takes up the files if they have changed. It never gives up a certificate that works for one that does not.
func (c *Renewable) Renew(pin func(leaf []byte) error) error {
	loaded, err := tls.LoadX509KeyPair(c.certificatePath, c.keyPath)
	if err != nil {
		return err
	}
	// Handshakes wait meanwhile, so that a caller who has read the new pin is not shown the old certificate.
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case slices.EqualFunc(loaded.Certificate, c.current.Certificate, bytes.Equal):
		return nil
	case !isInDate(&loaded) && isInDate(c.current):
		return fmt.Errorf("the new one is valid from %s until %s", loaded.Leaf.NotBefore.Format(time.RFC3339), loaded.Leaf.NotAfter.Format(time.RFC3339))
	}
	if err := pin(loaded.Certificate[0]); err != nil {
		return err
	}
	c.current = &loaded
	log.Infow("the API's certificate is renewed", "until", loaded.Leaf.NotAfter)
	return nil
}
