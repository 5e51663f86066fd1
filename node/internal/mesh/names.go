package mesh

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	madns "github.com/multiformats/go-multiaddr-dns"
)

// Before it dials any address of a peer, libp2p looks up all of the peer's names, one after the other. One slow name would
// then hide an address that works. So libp2p is given no DNS, and names are looked up here, beside the dial.

const (
	lookupTimeout = 30 * time.Second
	maxLookups    = 64 // for one address, with all that is nested in it
)

var resolver = madns.DefaultResolver

// noDNS is the resolver that libp2p gets. To it, every name stands for nothing.
type noDNS struct{}

func (noDNS) ResolveDNSAddr(context.Context, peer.ID, multiaddr.Multiaddr, int, int) ([]multiaddr.Multiaddr, error) {
	return nil, nil
}

func (noDNS) ResolveDNSComponent(context.Context, multiaddr.Multiaddr, int) ([]multiaddr.Multiaddr, error) {
	return nil, nil
}

func isDNSAddr(address multiaddr.Multiaddr) bool {
	return len(address) > 0 && address[0].Code() == multiaddr.P_DNSADDR
}

func isName(address multiaddr.Multiaddr) bool { return madns.Matches(address) && !isRelayed(address) }

// peerAddress is an address, and the peer that it belongs to if that is known.
type peerAddress struct {
	address multiaddr.Multiaddr
	id      peer.ID
}

// findPeers calls found for each address of each peer behind an address from [ParsePeer]. Those may be names still.
func findPeers(ctx context.Context, address multiaddr.Multiaddr, found func(peerAddress)) error {
	var root peerAddress
	root.address, root.id = peer.SplitAddr(address)
	return walk(ctx, root, func(r peerAddress) bool { return r.id != "" }, found)
}

// findIPs calls found for each IP address that a name of a peer stands for.
func findIPs(ctx context.Context, name peerAddress, found func(peerAddress)) error {
	return walk(ctx, name, func(r peerAddress) bool { return !isName(r.address) }, found)
}

// walk follows names until it comes to records that are wanted. It follows all branches at once, and calls found as soon
// as it can, for one record at a time. It fails if any lookup does, though the others may have found something.
func walk(ctx context.Context, root peerAddress, isWanted func(peerAddress) bool, found func(peerAddress)) error {
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	w := &walker{isWanted: isWanted, found: found, asked: map[string]bool{}}
	w.visit(ctx, root)
	w.lookups.Wait()
	if w.failure == nil && !w.foundAny {
		return fmt.Errorf("the DNS has no usable record for %s", root.address)
	}
	return w.failure
}

type walker struct {
	isWanted func(peerAddress) bool
	found    func(peerAddress)
	lookups  sync.WaitGroup

	mu       sync.Mutex
	asked    map[string]bool // records may lead in a circle
	foundAny bool
	failure  error
}

func (w *walker) visit(ctx context.Context, r peerAddress) {
	w.mu.Lock()
	defer w.mu.Unlock()
	key := r.address.String()
	switch {
	case w.isWanted(r):
		w.foundAny = true
		w.found(r)
	case !isName(r.address) || w.asked[key]:
	case len(w.asked) == maxLookups:
		w.failure = fmt.Errorf("the DNS records lead to more than %d names", maxLookups)
	default:
		w.asked[key] = true
		w.lookups.Go(func() { w.lookUp(ctx, r) })
	}
}

// lookUp asks without the peer's ID, since the library would drop a nested name that does not repeat it.
func (w *walker) lookUp(ctx context.Context, name peerAddress) {
	answers, err := resolver.Resolve(ctx, name.address)
	if err != nil {
		if dns, ok := errors.AsType[*net.DNSError](err); ok {
			err = errors.New(dns.Err) // the rest repeats the name
		}
		w.mu.Lock()
		defer w.mu.Unlock()
		w.failure = fmt.Errorf("cannot look up %s: %w", name.address[0].Value(), err)
		return
	}
	for _, answer := range answers {
		address, id := peer.SplitAddr(answer)
		isOfAnotherPeer := id != "" && name.id != "" && id != name.id
		if !isOfAnotherPeer && (isDNSAddr(address) || isDialable(address)) {
			w.visit(ctx, peerAddress{address, cmp.Or(id, name.id)})
		}
	}
}
