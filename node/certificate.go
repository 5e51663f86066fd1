package node

import (
	"bytes"
	"context"
	"crypto/tls"
	"fmt"
	"slices"
	"sync"
	"time"
)

const certificateCheckInterval = time.Second

// apiCertificate is the API's TLS certificate, which follows its two files as they are renewed.
type apiCertificate struct {
	certificatePath, keyPath string

	mu      sync.Mutex
	current *tls.Certificate
}

func loadAPICertificate(dir Dir, settings Settings) (*apiCertificate, error) {
	c := &apiCertificate{certificatePath: dir.resolve(settings.APICertificate), keyPath: dir.resolve(settings.APIKey)}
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

func (c *apiCertificate) get() *tls.Certificate {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.current
}

func (c *apiCertificate) tlsConfig() *tls.Config {
	return &tls.Config{GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return c.get(), nil }}
}

// followCertificate serves each renewal until the node closes. Local callers pin the certificate, so the process file follows too.
func (n *Node) followCertificate(ctx context.Context, dir Dir, process Process) {
	c := n.certificate
	n.onClose(func() error {
		c.get() // waits out a renewal under way, which would otherwise write the process file after its removal
		return nil
	})
	pin := func(leaf []byte) error {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		process.Certificate = leaf
		return dir.writeProcessFile(process)
	}
	go func() {
		ticker := time.NewTicker(certificateCheckInterval)
		defer ticker.Stop()
		for failures := 0; ; {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
			}
			err := c.renew(pin)
			failures++
			if err == nil {
				failures = 0
			} else if failures == 3 { // not at once, since a renewal replaces one file and then the other
				log.Warnw("cannot use the files of the API's certificate, so the old one stays", "file", c.certificatePath, "why", err)
			}
		}
	}()
}

// renew takes up the files if they have changed. It never gives up a certificate that works for one that does not.
func (c *apiCertificate) renew(pin func(leaf []byte) error) error {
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
