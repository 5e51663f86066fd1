package target

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/testnet"
)

// Locator is the flags that say where the node is.
type Locator struct {
	Dir, API  string
	Token, CA string
	Timeout   time.Duration
}

func (c Locator) Directory() (string, error) {
	if dir := cmp.Or(c.Dir, os.Getenv("RALA_DIR")); dir != "" {
		return dir, nil
	}
	if data := os.Getenv("XDG_DATA_HOME"); data != "" {
		return filepath.Join(data, "rala"), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", exit.Fail(exit.Usage, fmt.Errorf("there is no default directory: %w", err), "name one with --dir.")
	}
	return filepath.Join(home, ".local", "share", "rala"), nil
}

// NodeDir refuses a devnet's directory, which holds many nodes.
func (c Locator) NodeDir() (node.Dir, error) {
	dir, err := c.Directory()
	if _, notDevnet := testnet.Open(dir); err == nil && notDevnet == nil {
		err = exit.Fail(exit.Usage, fmt.Errorf("%s holds a whole devnet", dir), "use `rala devnet`, or give --dir the directory of one node.")
	}
	return node.Dir(dir), err
}

// FindTarget lets a flag win over the environment, and a URL over a directory.
func (c Locator) FindTarget(ctx context.Context) (t Target, err error) {
	ctx, cancel := context.WithTimeout(ctx, c.Timeout)
	defer cancel()
	t.Timeout = c.Timeout
	if address := cmp.Or(c.API, os.Getenv("RALA_API")); c.API != "" || address != "" && c.Dir == "" {
		t.Remote, err = c.remoteAt(address)
		return t, err
	}
	dir, err := c.Directory()
	if err != nil {
		return t, err
	}
	if t.Devnet, err = testnet.Open(dir); err == nil {
		t.Remote, err = t.Devnet.Pick(ctx)
		return t, err
	} else if !errors.Is(err, testnet.ErrNoDevnet) {
		return t, err
	}
	var running bool
	if t.Remote, running = node.Dir(dir).Remote(); running {
		return t, nil
	}
	if _, err := os.Stat(node.Dir(dir).GenesisPath()); err != nil && node.Dir(dir).HasKeys() {
		return t, exit.Fail(exit.Usage, fmt.Errorf("the node in %s has joined no network", dir), "give `rala join` a genesis or an invitation.")
	} else if err != nil {
		return t, exit.Fail(exit.Usage, fmt.Errorf("there is no node or devnet in %s", dir), "start one with `rala devnet up`, or name one with --dir or --api.")
	}
	return t, exit.Fail(exit.Unavailable, fmt.Errorf("the node in %s is not running", dir), "start it with `rala run`.")
}

func (c Locator) remoteAt(address string) (api.Remote, error) {
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	remote := api.Remote{URL: address, Token: cmp.Or(c.Token, os.Getenv("RALA_TOKEN"))}
	if u, err := url.Parse(address); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return remote, exit.Misuse(fmt.Errorf("%q is not the URL of a node, such as http://127.0.0.1:8080", address))
	}
	if path := cmp.Or(c.CA, os.Getenv("RALA_CA")); path != "" {
		roots := x509.NewCertPool()
		if file, err := os.ReadFile(path); err != nil {
			return remote, err
		} else if !roots.AppendCertsFromPEM(file) {
			return remote, fmt.Errorf("%s holds no PEM certificate", path)
		}
		remote.HTTP = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	}
	return remote, nil
}
