package target

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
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

// Locator holds the flags that say where the node is, and how long to wait for it.
type Locator struct {
	Dir, API  string
	Token, CA string
	Timeout   time.Duration
}

// Directory returns the data directory: --dir, or else $RALA_DIR, or else the user's default.
func (l Locator) Directory() (string, error) {
	if dir := cmp.Or(l.Dir, os.Getenv("RALA_DIR")); dir != "" {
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

// NodeDir returns the directory of a single node. It refuses a devnet's directory, which holds many.
func (l Locator) NodeDir() (node.Dir, error) {
	dir, err := l.Directory()
	if err != nil {
		return "", err
	}
	if _, err := testnet.Open(dir); err == nil {
		err := fmt.Errorf("%s holds a whole devnet", dir)
		return node.Dir(dir), exit.Fail(exit.Usage, err, "use `rala devnet`, or give --dir the directory of one node.")
	}
	return node.Dir(dir), nil
}

// FindTarget finds a running node. A flag overrides the environment, and otherwise a URL overrides a directory.
func (l Locator) FindTarget(ctx context.Context) (t Target, err error) {
	ctx, cancel := context.WithTimeout(ctx, l.Timeout)
	defer cancel()
	t.Timeout = l.Timeout
	address := l.API
	if address == "" && l.Dir == "" {
		address = os.Getenv("RALA_API")
	}
	if address != "" {
		t.Remote, err = l.remoteAt(address)
		return t, err
	}
	dir, err := l.Directory()
	if err != nil {
		return t, err
	}
	t.Devnet, err = testnet.Open(dir)
	switch {
	case err == nil:
		t.Remote, err = t.Devnet.Pick(ctx)
	case errors.Is(err, testnet.ErrNoDevnet):
		t.Remote, err = remoteIn(node.Dir(dir))
	}
	return t, err
}

// remoteIn returns the API of the node that runs in a directory, or says why none does.
func remoteIn(dir node.Dir) (api.Remote, error) {
	remote, running := dir.Remote()
	if running {
		return remote, nil
	}
	_, err := os.Stat(dir.GenesisPath())
	process, locked := dir.Process()
	switch {
	case errors.Is(err, fs.ErrPermission):
		return remote, err
	case locked && process.PID == 0:
		err := fmt.Errorf("a node runs in %s, but its process.json is missing or unreadable", dir)
		return remote, exit.Fail(exit.Unavailable, err, "restart the node, which writes that file, or reach it with --api.")
	case locked:
		return remote, exit.Fail(exit.Unavailable, fmt.Errorf("the node in %s is still starting", dir), "try again, or read its log.")
	case err == nil:
		return remote, exit.Fail(exit.Unavailable, fmt.Errorf("the node in %s is not running", dir), "start it with `rala run`.")
	case dir.HasKeys():
		err := fmt.Errorf("the node in %s has joined no network", dir)
		return remote, exit.Fail(exit.Usage, err, "give `rala join` a genesis or an invitation.")
	}
	err = fmt.Errorf("there is no node or devnet in %s", dir)
	return remote, exit.Fail(exit.Usage, err, "start one with `rala devnet up`, or name one with --dir or --api.")
}

func (l Locator) remoteAt(address string) (api.Remote, error) {
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	remote := api.Remote{URL: address, Token: cmp.Or(l.Token, os.Getenv("RALA_TOKEN"))}
	if u, err := url.Parse(address); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return remote, exit.BadUsage(fmt.Errorf("%q is not the URL of a node, such as http://127.0.0.1:8080", address))
	}
	if path := cmp.Or(l.CA, os.Getenv("RALA_CA")); path != "" {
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
