// Package testnet runs whole networks. A [Devnet] is one on loopback, with an
// operating-system process for each peer and replicas that lie on request.
//
// A devnet is its directory: no daemon manages it, so any command, or any of its nodes, can act on it. A node counts as
// running while it holds the lock on its own directory, and only that process is ever signalled. Starting nodes and
// bringing the devnet down take a lock, so that two commands do not race.
package testnet

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/rala-project/rala/internal/founders"
	"github.com/rala-project/rala/internal/owner"
	"github.com/rala-project/rala/internal/whole"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/protocol"
)

// The files in a devnet's directory, beside a directory for each node.
const (
	manifestFile      = "devnet.json"
	administratorFile = "administrator.key"
	rolesFile         = "roles.json" // as last seen, for when no node runs
	upFile            = "up"         // exists from `up` to `down`
	lockFile          = "devnet.lock"
	logFile           = "node.log" // in each node's directory

	manifestVersion = 1
	maxNodes        = 64
)

// ErrNoDevnet means that a directory holds no devnet.
var ErrNoDevnet = errors.New("no devnet")

// Devnet is a devnet's directory. Any number of processes may use one at a time.
type Devnet struct {
	// Attached nodes exit when this process does, however it ends.
	Attached bool

	dir     string
	genesis *protocol.Genesis
	peers   []peer
}

type peer struct {
	Name string        `json:"name"`
	Card protocol.Card `json:"card"`
}

type manifest struct {
	Version int    `json:"version"`
	Nodes   []peer `json:"nodes"`
}

// Create founds a devnet in dir, which must be empty or absent, and starts nothing.
func Create(dir string, shape Shape) (*Devnet, error) {
	if err := shape.check(); err != nil {
		return nil, err
	}
	lock, err := beginFounding(dir)
	if err != nil {
		return nil, err
	}
	defer lock.Close()
	administrator, err := keys.NewIdentity(rand.Reader)
	if err == nil {
		err = administrator.Save(filepath.Join(dir, administratorFile))
	}
	if err != nil {
		return nil, fmt.Errorf("cannot found a devnet in %s: %w", dir, err)
	}
	d := &Devnet{dir: dir}
	owner.Inherit(d.AdministratorPath())
	charter := shape.charter()
	charter.Administrators = []keys.PublicKey{administrator.Public()}
	charter.Replicas, err = d.createNodes("r", shape.Replicas)
	if err != nil {
		return nil, err
	}
	charter.Spares, err = d.createNodes("s", shape.Spares)
	if err != nil {
		return nil, err
	}
	_, err = d.createNodes("o", shape.Observers)
	if err != nil {
		return nil, err
	}
	if err := d.writeGenesis(charter); err != nil {
		return nil, err
	}
	if err := os.Remove(lock.Path()); err != nil {
		return nil, err
	}
	return Open(dir)
}

// createNodes makes the keys of count nodes, named by prefix and the lowest free numbers.
func (d *Devnet) createNodes(prefix string, count int) (cards []protocol.Card, err error) {
	for number := 1; len(cards) < count; number++ {
		name := fmt.Sprint(prefix, number)
		if d.nodeDir(name).HasKeys() {
			continue
		}
		if err := os.MkdirAll(d.path(name), 0o700); err != nil {
			return nil, err
		}
		owner.Inherit(d.path(name))
		card, err := d.nodeDir(name).CreateKeys()
		if err != nil {
			return nil, err
		}
		cards, d.peers = append(cards, card), append(d.peers, peer{name, card})
	}
	return cards, nil
}

func (d *Devnet) writeGenesis(charter protocol.Charter) (err error) {
	for _, p := range d.peers[:len(charter.Replicas)+len(charter.Spares)] {
		founders.Name(&charter, p.Card, p.Name)
	}
	if founders.HasGrants(charter) {
		for _, p := range d.peers {
			charter.Grants = append(charter.Grants, founders.OwnGrant(p.Card, p.Name))
		}
	}
	d.genesis, err = protocol.NewGenesis(charter)
	if err != nil {
		return err
	}
	if err := node.Dir(d.dir).SetGenesis(d.genesis); err != nil {
		return err
	}
	return d.configureNodes(d.Names())
}

// AddObserver makes and starts one more node, and returns its name. It gets a grant if the founders have theirs.
func (d *Devnet) AddObserver(ctx context.Context) (name string, err error) {
	err = d.withLock(ctx, func() error {
		latest, err := Open(d.dir) // another command may have added one
		if err != nil {
			return err
		}
		d.peers = latest.peers
		if len(d.peers) >= maxNodes {
			return fmt.Errorf("a devnet has at most %d nodes", maxNodes)
		}
		if _, err := d.createNodes("o", 1); err != nil {
			return err
		}
		name = d.peers[len(d.peers)-1].Name
		if err := d.configureNodes([]string{name}); err != nil {
			return err
		}
		return d.start(ctx, []string{name})
	})
	if err != nil || !d.hasScopes() {
		return name, err
	}
	if err := d.grantNewcomer(ctx, d.peers[len(d.peers)-1]); err != nil {
		return name, fmt.Errorf("%s is running, and needs `rala admin grant %[1]s --scope %[1]s/`, since its grant failed: %w", name, err)
	}
	return name, nil
}

// configureNodes gives new nodes the genesis and their ports. It writes the manifest last, so that a half-made devnet cannot be opened.
func (d *Devnet) configureNodes(names []string) (err error) {
	for _, name := range names {
		dir, settings := d.nodeDir(name), node.Settings{}
		if d.genesis.Version() > 1 { // release 1 would refuse the setting
			settings.Name = name
		}
		err = errors.Join(err, dir.SetGenesis(d.genesis), dir.SetSettings(settings))
	}
	if err == nil {
		err = d.assignPorts(names)
	}
	if err != nil {
		return err
	}
	data, err := json.MarshalIndent(manifest{manifestVersion, d.peers}, "", "  ")
	if err != nil {
		return err
	}
	return whole.Write(d.path(manifestFile), append(data, '\n'))
}

// Open reads the devnet in dir.
func Open(dir string) (*Devnet, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	d := &Devnet{dir: dir}
	data, err := os.ReadFile(d.path(manifestFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is %w in %s", ErrNoDevnet, dir)
	} else if err != nil {
		return nil, err
	}
	var m manifest
	if err := json.Unmarshal(data, &m); err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", d.path(manifestFile), err)
	}
	if m.Version != manifestVersion {
		return nil, fmt.Errorf("%s has version %d, and this rala reads version %d", d.path(manifestFile), m.Version, manifestVersion)
	}
	d.peers = m.Nodes
	d.genesis, err = node.Dir(dir).Genesis()
	return d, err
}

func (d *Devnet) path(name string) string      { return filepath.Join(d.dir, name) }
func (d *Devnet) nodeDir(name string) node.Dir { return node.Dir(d.path(name)) }

// Dir returns the devnet's directory.
func (d *Devnet) Dir() string { return d.dir }

// GenesisPath returns the devnet's genesis file.
func (d *Devnet) GenesisPath() string { return node.Dir(d.dir).GenesisPath() }

// AdministratorPath returns the file of the devnet's one administrator key.
func (d *Devnet) AdministratorPath() string { return d.path(administratorFile) }

// Card returns a node's card.
func (d *Devnet) Card(name string) (protocol.MemberCard, error) {
	card, _, err := d.nodeDir(name).Card()
	return card, err
}

// LogPath returns the file that a node logs to.
func (d *Devnet) LogPath(name string) string { return filepath.Join(d.dir, name, logFile) }

// Names lists the nodes: r1, r2, … began as replicas, s1, … as spares, and o1, … as observers.
func (d *Devnet) Names() (names []string) {
	for _, p := range d.peers {
		names = append(names, p.Name)
	}
	return names
}

// Name returns the name of a replica, or the start of its ID if it is no node of the devnet.
func (d *Devnet) Name(replica protocol.ReplicaID) string {
	for _, p := range d.peers {
		if p.Card.ID() == replica {
			return p.Name
		}
	}
	return protocol.Short(replica)
}

// Find takes a node's name or a unique prefix of its replica ID, and returns the name.
func (d *Devnet) Find(word string) (string, error) {
	var found []string
	for _, p := range d.peers {
		if p.Name == word {
			return p.Name, nil
		}
		if word != "" && strings.HasPrefix(p.Card.ID().String(), word) {
			found = append(found, p.Name)
		}
	}
	if len(found) != 1 {
		return "", fmt.Errorf("%q does not name one node of the devnet; they are %s", word, strings.Join(d.Names(), ", "))
	}
	return found[0], nil
}
