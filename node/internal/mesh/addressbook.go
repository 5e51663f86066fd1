package mesh

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/core/record"
	"github.com/multiformats/go-multiaddr"
)

const (
	maxOtherPeers  = 64 // beside the members and spares
	maxRecordBytes = 2 << 10
	saveDelay      = time.Second
)

// addressBook is where peers were last seen, the latest first. It is only a cache, so a damaged one is an empty one.
type addressBook struct {
	mu      sync.Mutex
	entries []bookEntry
	hints   []peer.AddrInfo
}

type bookEntry struct {
	ID      peer.ID `json:"id"`
	Record  []byte  `json:"record"`            // its addresses, as it signed them
	Dialled string  `json:"dialled,omitempty"` // where we reached it, which its record may lack if a port is forwarded
}

func parseAddressBook(saved []byte) *addressBook {
	b := new(addressBook)
	if json.Unmarshal(saved, &b.entries) != nil {
		b.entries = nil
	}
	return b
}

// info returns the entry's addresses, less those whose signature does not hold.
func (e bookEntry) info() peer.AddrInfo {
	info := peer.AddrInfo{ID: e.ID}
	var signed peer.PeerRecord
	if envelope, err := record.ConsumeTypedEnvelope(e.Record, &signed); err == nil && e.ID.MatchesPublicKey(envelope.PublicKey) {
		info.Addrs = signed.Addrs
	}
	if address, err := multiaddr.NewMultiaddr(e.Dialled); err == nil {
		info.Addrs = append(info.Addrs, address)
	}
	return info
}

// addToPeerstore gives the addresses no expiry, since a member may be away for any time.
func (b *addressBook) addToPeerstore(store peerstore.Peerstore, hints []multiaddr.Multiaddr) {
	for _, address := range hints {
		if info, err := peer.AddrInfoFromP2pAddr(address); err == nil {
			b.hints = append(b.hints, *info)
		}
	}
	for _, info := range b.peers() {
		store.AddAddrs(info.ID, info.Addrs, peerstore.PermanentAddrTTL)
	}
}

func (b *addressBook) peers() []peer.AddrInfo {
	b.mu.Lock()
	defer b.mu.Unlock()
	infos := slices.Clone(b.hints)
	for _, e := range b.entries {
		infos = append(infos, e.info())
	}
	return infos
}

// update puts an entry first, and drops the oldest strangers beyond maxOtherPeers.
// It returns the peer's previous entry, and does nothing if that has the same record.
func (b *addressBook) update(e bookEntry, isTrusted func(peer.ID) bool) (old bookEntry, changed bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if i := slices.IndexFunc(b.entries, func(other bookEntry) bool { return other.ID == e.ID }); i >= 0 {
		old = b.entries[i]
		if bytes.Equal(old.Record, e.Record) {
			return old, false
		}
	}
	kept, strangers := []bookEntry{e}, 0
	for _, other := range b.entries {
		trusted := isTrusted(other.ID)
		if !trusted {
			strangers++
		}
		if other.ID != e.ID && (trusted || strangers < maxOtherPeers) {
			kept = append(kept, other)
		}
	}
	b.entries = kept
	return old, true
}

func (b *addressBook) encode() []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	data, _ := json.MarshalIndent(b.entries, "", "  ") // these types cannot fail to encode
	return data
}

// maintainAddressBook records the signed addresses that each peer presents when it connects, and saves the book soon after a change.
func (m *Mesh) maintainAddressBook(ctx context.Context) error {
	identified, err := m.EventBus().Subscribe(new(event.EvtPeerIdentificationCompleted))
	if err != nil {
		return err
	}
	m.workers.Go(func() {
		defer identified.Close()
		var due <-chan time.Time
		for ctx.Err() == nil {
			select {
			case <-ctx.Done():
			case <-due:
				due = nil
				m.saveAddressBook()
			case e := <-identified.Out():
				completed, _ := e.(event.EvtPeerIdentificationCompleted) // the only type subscribed to
				changed := m.recordAddresses(completed)
				if changed && due == nil {
					due = time.After(saveDelay)
				}
			}
		}
		if due != nil {
			m.saveAddressBook()
		}
	})
	return nil
}

// recordAddresses skips peers that do not serve this network's DHT: they are of another network, or listen nowhere.
func (m *Mesh) recordAddresses(e event.EvtPeerIdentificationCompleted) (changed bool) {
	if e.SignedPeerRecord == nil || !slices.Contains(e.Protocols, m.dhtProtocol()) {
		return false
	}
	entry := bookEntry{ID: e.Peer}
	if e.Conn.Stat().Direction == network.DirOutbound && isDirect(e.Conn) {
		entry.Dialled = e.Conn.RemoteMultiaddr().String()
	}
	entry.Record, _ = e.SignedPeerRecord.Marshal()
	if len(entry.Record) > maxRecordBytes {
		return false
	}
	old, changed := m.book.update(entry, m.isTrusted)
	if changed && m.isTrusted(e.Peer) {
		m.Peerstore().SetAddrs(e.Peer, old.info().Addrs, peerstore.TempAddrTTL)
		m.Peerstore().AddAddrs(e.Peer, entry.info().Addrs, peerstore.PermanentAddrTTL)
	}
	return changed
}

func (m *Mesh) saveAddressBook() {
	if m.options.SaveAddressBook == nil {
		return
	}
	if err := m.options.SaveAddressBook(m.book.encode()); err != nil {
		log.Warnw("cannot save the address book", "why", err)
	}
}
