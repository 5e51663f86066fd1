package node

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"os"
	"slices"

	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/rala-project/rala/internal/disk"
	"github.com/rala-project/rala/internal/owner"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
)

// HasKeys reports whether [Dir.CreateKeys] has finished.
func (d Dir) HasKeys() bool { return d.has(identityFile) }

// CreateKeys makes the directory and a new replica's keys, and returns their public half.
// If it was interrupted, calling it again finishes the job.
func (d Dir) CreateKeys() (protocol.Card, error) {
	if err := os.MkdirAll(string(d), 0o700); err != nil {
		return protocol.Card{}, err
	}
	if !d.HasKeys() && d.has(replicaKeyFile) && (d.has(genesisFile) || d.has(databaseDir)) {
		return protocol.Card{}, disk.Damaged("%s has lost its %s, and a new one would not be the same node", d, identityFile)
	}
	// The identity comes last, because it marks the keys as made.
	if !d.HasKeys() && !d.has(replicaKeyFile) {
		key, err := keys.CreateStore(d.path(replicaKeyFile), rand.Reader)
		if err != nil {
			return protocol.Card{}, err
		}
		key.Close()
	}
	owner.Inherit(d.path(replicaKeyFile))
	identity, err := keys.NewIdentity(rand.Reader)
	if err == nil {
		err = identity.Save(d.path(identityFile))
	}
	if err != nil {
		return protocol.Card{}, err
	}
	owner.Inherit(d.path(identityFile))
	key, err := keys.Inspect(d.path(replicaKeyFile))
	return protocol.Card{ReplicaKey: key.Public, PeerKey: identity.Public()}, err
}

// Card signs the node's card, and describes its replica key. The node may be running.
func (d Dir) Card() (protocol.MemberCard, keys.Info, error) {
	if !d.HasKeys() {
		return protocol.MemberCard{}, keys.Info{}, fmt.Errorf("%s is not a node's directory: it has no %s", d, identityFile)
	}
	identity, identityErr := d.loadIdentity()
	info, keyErr := keys.Inspect(d.path(replicaKeyFile))
	settings, settingsErr := d.Settings()
	addresses, addressErr := settings.addresses()
	if err := cmp.Or(identityErr, keyErr, settingsErr, addressErr); err != nil {
		return protocol.MemberCard{}, info, err
	}
	addrs := settings.Announce
	if len(addrs) == 0 {
		addrs = dialableAddresses(addresses.Listen)
	}
	card, err := protocol.NewMemberCard(identity, info.Public, addrs).Named(identity, settings.Name)
	if err != nil {
		return protocol.MemberCard{}, info, fmt.Errorf("%s: %w", d.path(settingsFile), err)
	}
	return card, info, nil
}

// dialableAddresses expands 0.0.0.0 to the machine's addresses, and leaves out those with port 0, which is not chosen yet.
func dialableAddresses(listen []multiaddr.Multiaddr) (addrs []string) {
	interfaces, _ := manet.InterfaceMultiaddrs()
	interfaces = slices.DeleteFunc(interfaces, func(a multiaddr.Multiaddr) bool { return manet.IsIPLoopback(a) || manet.IsIP6LinkLocal(a) })
	for _, address := range listen {
		resolved, _ := manet.ResolveUnspecifiedAddress(address, interfaces)
		for _, a := range resolved {
			if a[1].Value() != "0" {
				addrs = append(addrs, a.String())
			}
		}
	}
	return addrs
}

// Exposed lists the key files that other users of the machine can read.
func (d Dir) Exposed() (paths []string) {
	for _, name := range []string{identityFile, replicaKeyFile} {
		if info, err := os.Stat(d.path(name)); err == nil && info.Mode().Perm()&0o077 != 0 && os.PathSeparator == '/' {
			paths = append(paths, d.path(name))
		}
	}
	return paths
}
