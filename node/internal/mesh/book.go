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
	savePause      = time.Second
)

// book is where peers were last seen, the latest first. It is only a cache, so a damaged one is an empty one.
type book struct {
	mu      sync.Mutex
	entries []bookEntry
	hints   []peer.AddrInfo
}

type bookEntry struct {
	ID      peer.ID `json:"id"`
	Record  []byte  `json:"record"`            // its addresses, as it signed them
	Dialled string  `json:"dialled,omitempty"` // it may not know this one, if a port is forwarded to it
}

func openBook(saved []byte) *book {
	b := new(book)
	if json.Unmarshal(saved, &b.entries) != nil {
		b.entries = nil
	}
	return b
}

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

// load gives the addresses no expiry, since a member may be away for any time.
func (b *book) load(store peerstore.Peerstore, hints []multiaddr.Multiaddr) {
	for _, address := range hints {
		if info, err := peer.AddrInfoFromP2pAddr(address); err == nil {
			b.hints = append(b.hints, *info)
		}
	}
	for _, info := range b.peers() {
		store.AddAddrs(info.ID, info.Addrs, peerstore.PermanentAddrTTL)
	}
}

func (b *book) peers() []peer.AddrInfo {
	b.mu.Lock()
	defer b.mu.Unlock()
	infos := slices.Clone(b.hints)
	for _, e := range b.entries {
		infos = append(infos, e.info())
	}
	return infos
}

// note returns the entry that it replaced, and whether anything changed.
func (b *book) note(e bookEntry, isNamed func(peer.ID) bool) (old bookEntry, changed bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if i := slices.IndexFunc(b.entries, func(other bookEntry) bool { return other.ID == e.ID }); i >= 0 {
		if old = b.entries[i]; bytes.Equal(old.Record, e.Record) {
			return old, false
		}
	}
	others := 0
	b.entries = append([]bookEntry{e}, slices.DeleteFunc(b.entries, func(other bookEntry) bool {
		if !isNamed(other.ID) {
			others++
		}
		return other.ID == e.ID || others >= maxOtherPeers && !isNamed(other.ID)
	})...)
	return old, true
}

func (b *book) encode() []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	data, _ := json.MarshalIndent(b.entries, "", "  ") // it has only what always encodes
	return data
}

// keepBook notes the signed record that each peer of this network presents.
func (m *Mesh) keepBook(ctx context.Context) error {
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
				m.saveBook()
			case e := <-identified.Out():
				if e, ok := e.(event.EvtPeerIdentificationCompleted); ok && m.noteRecord(e) && due == nil {
					due = time.After(savePause)
				}
			}
		}
		if due != nil {
			m.saveBook()
		}
	})
	return nil
}

func (m *Mesh) noteRecord(e event.EvtPeerIdentificationCompleted) (changed bool) {
	if e.SignedPeerRecord == nil || !slices.Contains(e.Protocols, m.dhtProtocol()) {
		return false
	}
	entry := bookEntry{ID: e.Peer}
	if e.Conn.Stat().Direction == network.DirOutbound && isDirect(e.Conn) {
		entry.Dialled = e.Conn.RemoteMultiaddr().String()
	}
	if entry.Record, _ = e.SignedPeerRecord.Marshal(); len(entry.Record) > maxRecordBytes {
		return false
	}
	old, changed := m.book.note(entry, m.isNamed)
	if changed && m.isNamed(e.Peer) {
		m.Peerstore().SetAddrs(e.Peer, old.info().Addrs, peerstore.TempAddrTTL)
		m.Peerstore().AddAddrs(e.Peer, entry.info().Addrs, peerstore.PermanentAddrTTL)
	}
	return changed
}

func (m *Mesh) saveBook() {
	if m.options.Save == nil {
		return
	}
	if err := m.options.Save(m.book.encode()); err != nil {
		log.Warnw("cannot save the address book", "why", err)
	}
}
