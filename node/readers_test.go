package node

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// listedNetwork has listed readers. Its first replica may write anything.
type listedNetwork struct {
	*testing.T
	genesis       *protocol.Genesis
	administrator keys.Identity
	nodes         []*Node
	dirs          []Dir
}

func grantOf(key protocol.PeerKey) protocol.GrantTerms {
	return protocol.GrantTerms{Key: key, Scopes: []protocol.Scope{{}}}
}

func newListedNetwork(t *testing.T, replicas int) *listedNetwork {
	n := &listedNetwork{T: t, administrator: must(keys.NewIdentity(rand.Reader))}
	charter := protocol.Charter{
		Version: 2, Name: "listed", Quorum: protocol.Majority, Writers: protocol.ListedWriters, Readers: protocol.ListedReaders,
		Threshold: 1, Administrators: []keys.PublicKey{n.administrator.Public()},
	}
	for i := range replicas {
		n.dirs = append(n.dirs, Dir(t.TempDir()))
		charter.Replicas = append(charter.Replicas, must(n.dirs[i].CreateKeys()))
	}
	charter.Grants = []protocol.GrantTerms{grantOf(charter.Replicas[0].PeerKey)}
	n.genesis = must(protocol.NewGenesis(charter))
	for _, dir := range n.dirs {
		n.nodes = append(n.nodes, n.run(dir))
	}
	must(n.nodes[0].Snapshot(t.Context(), api.Query{}))
	return n
}

func (n *listedNetwork) peers() (addresses []string) {
	for _, node := range n.nodes {
		addresses = append(addresses, must(node.Status(n.Context())).Addrs...)
	}
	return addresses
}

func (n *listedNetwork) run(dir Dir) *Node {
	must(0, errors.Join(dir.SetGenesis(n.genesis), dir.SetSettings(Settings{Listen: loopback[:1], API: "127.0.0.1:0", Peers: n.peers()})))
	node := must(Start(dir, Options{}))
	n.Cleanup(func() { _ = node.Close() })
	return node
}

func (n *listedNetwork) sign(m protocol.Motion) *protocol.Motion {
	m.Charter = n.genesis.Charter()
	if len(m.Marks()) > 0 {
		m.Parent = must(n.nodes[0].Status(n.Context())).Parent
	}
	must(0, m.Sign(n.administrator))
	return &m
}

func (n *listedNetwork) enact(m protocol.Motion) {
	n.Helper()
	if _, err := n.nodes[0].Enact(n.Context(), api.Motion{File: n.sign(m).JSON()}); err != nil {
		n.Fatal(err)
	}
}

func (n *listedNetwork) put(through *Node, value string) error {
	_, err := through.Apply(n.Context(), api.Batch{Operations: []api.Operation{api.Put("k", []byte(value))}})
	return err
}

func (n *listedNetwork) get(through *Node, level api.Consistency) (string, error) {
	snapshot, err := through.Snapshot(n.Context(), api.Query{Reads: []api.Read{api.Get("k")}, Consistency: level})
	if err != nil {
		return "", err
	}
	return string(snapshot.Answers[0].Value), nil
}

func (n *listedNetwork) wantValue(through *Node, level api.Consistency, want string) {
	n.Helper()
	if got, err := n.get(through, level); err != nil || got != want {
		n.Errorf("read %q and %v, want %q", got, err, want)
	}
}

func (n *listedNetwork) wantDenied(err error, cause string) {
	n.Helper()
	if wantError(n.T, err, cause); !errors.Is(err, api.ErrDenied) {
		n.Errorf("%v is no denial", err)
	}
}

// makeSecrets writes an element, and decides a one-shot instance.
func (n *listedNetwork) makeSecrets(text string) (s secrets) {
	first := n.nodes[0]
	operations, _, _ := api.Batch{Operations: []api.Operation{api.SetAdd("s", text)}}.Encode()
	entry := n.genesis.NewEntry(first.author, must(first.Status(n.Context())).Size, protocol.Salt{}, operations)
	s.text = text
	s.entry, _ = entry.Key()
	s.root = must(first.Submit(n.Context(), api.Entry{Header: entry.Header, Body: entry.Body})).Root
	name := fmt.Sprint("instance ", s.root)
	s.instance = must(first.findInstance(n.Context(), name))
	must(first.Propose(n.Context(), api.Input{Instance: name, Value: api.Bytes(text)}))
	return s
}

// askAll has every listener ask for new secrets, until the reader has got them by each protocol. By then the others would have too.
func (n *listedNetwork) askAll(text string, reader *listener, others ...*listener) (s secrets) {
	n.Helper()
	eventually(n, "gossip reaches the reader", func() bool {
		before := len(reader.all("gossip"))
		must(0, n.put(n.nodes[0], "before"))
		must(0, n.put(n.nodes[0], "before"))
		return len(reader.all("gossip")) > before
	})
	s = n.makeSecrets(text)
	eventually(n, "the reader hears the gossip", func() bool { return reader.has("gossip", s.root[:]) })
	eventually(n, "the reader is served by each protocol", func() bool {
		for _, l := range append(others, reader) {
			l.ask(s, reader.proposal(s), reader.all("gossip"))
		}
		return reader.has("rounds", s.root[:]) && reader.has("catch-up", []byte(text)) && reader.has("oneshot", []byte(text))
	})
	size := fmt.Sprintf(`"size":%d,`, must(n.nodes[0].Status(n.Context())).Size)
	eventually(n, "the reader is told the size", func() bool { return strings.Contains(reader.hello(n.Context()), size) })
	return s
}

func (n *listedNetwork) wantIgnorant(l *listener, s secrets) {
	n.Helper()
	digest := sha256.Sum256([]byte(s.text))
	for _, way := range []string{"rounds", "catch-up", "oneshot", "gossip"} {
		for what, part := range map[string][]byte{"text": []byte(s.text), "root": s.root[:], "entry's key": s.entry[:], "input's digest": digest[:]} {
			if l.has(way, part) {
				n.Errorf("the %s of %q came by %s", what, s.text, way)
			}
		}
	}
	var reply string
	eventually(n, "a hello is answered", func() bool { reply = l.hello(n.Context()); return reply != "" })
	if want := fmt.Sprintf(`{"network":"%s","size":0,"unlisted":true,"may_write":false}`, n.genesis.Network()); reply != want {
		n.Errorf("a hello is answered with %s", reply)
	}
}

func TestNoProtocolServesAPeerWithoutAGrant(t *testing.T) {
	n := newListedNetwork(t, 1)
	first := n.nodes[0]
	reader, revoked, stranger, meshed := newListener(t, first), newListener(t, first), newListener(t, first), newListener(t, first)
	revoked.graft()
	meshed.graft()
	reader.prune()
	stranger.prune()
	n.enact(protocol.Motion{Grants: []protocol.GrantTerms{grantOf(reader.identity.Public()), grantOf(revoked.identity.Public())}})
	early := n.askAll("the early secret", revoked, stranger, meshed)

	n.enact(protocol.Motion{Revoke: []protocol.Revocation{{Key: revoked.identity.Public()}}})
	eventually(t, "gossip is told of the revocation", func() bool { return !first.readers.Has(revoked.ID()) })
	late := n.askAll("the late secret", reader, revoked, stranger, meshed)
	eventually(t, "the reader is told the IDs of messages", func() bool { return len(reader.all("ihave")) > 0 })

	n.wantIgnorant(revoked, late)
	for _, l := range []*listener{stranger, meshed} {
		eventually(t, "the stranger is surveyed and refused", func() bool { return len(l.all("catch-up")) > 1 })
		n.wantIgnorant(l, early)
		n.wantIgnorant(l, late)
		for _, way := range []string{"rounds", "oneshot", "gossip", "ihave"} {
			if got := l.all(way); len(got) > 0 {
				t.Errorf("a stranger got %d messages by %s", len(got), way)
			}
		}
		for _, message := range l.all("catch-up") {
			if len(message) > len(trie.Key{})+len(protocol.ReplicaID{})+16 { // a survey has room for its start and its sender's ID
				t.Errorf("a stranger got %d bytes by catch-up: %x", len(message), message)
			}
		}
	}
	if _, err := must(Invite(must(first.Status(t.Context())))).Genesis(t.Context()); err != nil {
		t.Errorf("the genesis is not open: %v", err)
	}
}

func readiness(t *testing.T, dir Dir) (status int, body string) {
	remote, _ := dir.Remote()
	response, err := http.DefaultClient.Do(must(http.NewRequestWithContext(t.Context(), http.MethodGet, remote.URL+"/readyz", nil)))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	return response.StatusCode, string(must(io.ReadAll(response.Body)))
}

func TestANodeSaysWhenItMayNotRead(t *testing.T) {
	n, dir := newListedNetwork(t, 3), Dir(t.TempDir())
	key := must(dir.CreateKeys()).PeerKey
	must(0, n.put(n.nodes[0], "first"))
	observer := n.run(dir)
	wantRefused := func(cause string) {
		t.Helper()
		eventually(t, "its status says "+cause, func() bool { return strings.Contains(must(observer.Status(t.Context())).ReadDenied, cause) })
		_, err := n.get(observer, api.Quorum)
		n.wantDenied(err, cause)
		n.wantDenied(n.put(observer, "never"), cause)
		for _, member := range must(observer.Members(t.Context())) {
			if member.Signing != nil {
				t.Errorf("it passes judgement on a member: %+v", member)
			}
		}
		if status, body := readiness(t, dir); status != http.StatusServiceUnavailable || !strings.Contains(body, "may not read") {
			t.Errorf("/readyz answers %d: %s", status, body)
		}
	}
	wantRefused("has no grant")
	for generation := range uint32(2) {
		terms := grantOf(key)
		terms.Generation = generation
		n.enact(protocol.Motion{Grants: []protocol.GrantTerms{terms}})
		must(0, n.put(observer, "granted")) // at once, though it was last refused
		eventually(t, "it is ready", func() bool { return must(observer.Status(t.Context())).Ready() == nil })
		n.wantValue(observer, api.Quorum, "granted")

		n.enact(protocol.Motion{Revoke: []protocol.Revocation{{Key: key, Generation: generation}}})
		must(0, n.put(n.nodes[0], "later"))
		wantRefused("its grant is revoked")
		n.wantValue(observer, api.Local, "granted")
	}
}

func TestADisklessClientReadsWithAGrantFromAFileOrFromTheValue(t *testing.T) {
	n := newListedNetwork(t, 3)
	must(0, n.put(n.nodes[0], "first"))
	dial := func(author protocol.Author) *Node {
		node := must(StartClient(n.genesis, &author, n.peers()))
		t.Cleanup(func() { _ = node.Close() })
		return node
	}
	newAuthor := func() (protocol.Author, protocol.Motion) {
		identity := must(keys.NewIdentity(rand.Reader))
		return protocol.Author{Identity: identity}, protocol.Motion{Grants: []protocol.GrantTerms{grantOf(identity.Public())}}
	}
	inValue, motion := newAuthor()
	n.enact(motion)
	n.wantValue(dial(inValue), api.Quorum, "first")

	inFile, motion := newAuthor()
	inFile.Grant = must(n.sign(motion).Grant())
	n.wantValue(dial(inFile), api.Quorum, "first")

	revokedInFile, motion := newAuthor()
	revokedInFile.Grant = must(n.sign(motion).Grant())
	n.enact(protocol.Motion{Revoke: []protocol.Revocation{{Key: revokedInFile.Identity.Public()}}})
	for _, member := range n.nodes {
		n.wantValue(member, api.Quorum, "first") // so each knows of the revocation
	}
	without, _ := newAuthor()
	for _, author := range []protocol.Author{revokedInFile, without} {
		_, err := n.get(dial(author), api.Quorum)
		n.wantDenied(err, "may not read")
	}
}

func TestANewcomerCatchesUpToBeAddedAndSeesItsRemoval(t *testing.T) {
	n, dir := newListedNetwork(t, 2), Dir(t.TempDir())
	must(dir.CreateKeys())
	must(0, n.put(n.nodes[0], "first"))
	newcomer := n.run(dir)
	card, _, err := dir.Card()
	must(0, err)
	eventually(t, "it is refused", func() bool { return must(newcomer.Status(t.Context())).ReadDenied != "" })
	eventually(t, "it is connected", func() bool { return n.nodes[0].host.IsConnected(newcomer.host.ID()) })

	addition := protocol.Motion{Add: []protocol.MemberCard{card}}
	must(n.nodes[0].Enact(t.Context(), api.Motion{File: n.sign(addition).JSON(), DryRun: true}))
	if size := must(newcomer.Status(t.Context())).Size; size > 0 {
		t.Errorf("a dry run gave it %d entries", size)
	}
	n.enact(addition)
	n.wantValue(newcomer, api.Quorum, "first")

	n.enact(protocol.Motion{Remove: []protocol.ReplicaID{card.ID()}})
	must(0, n.put(n.nodes[0], "later"))
	eventually(t, "it destroys its key", func() bool { return must(keys.Inspect(dir.path(replicaKeyFile))).Destroyed })
	_, err = n.get(newcomer, api.Quorum)
	n.wantDenied(err, "no longer a member")
	n.wantValue(newcomer, api.Local, "first")
}

func TestAOneShotInputNeedsAGrantForTheInstancesName(t *testing.T) {
	n := newListedNetwork(t, 2)
	second := n.nodes[1]
	terms := protocol.GrantTerms{Key: second.author.Identity.Public(), Scopes: []protocol.Scope{{Prefix: "own/", AddOnly: true}}}
	n.enact(protocol.Motion{Grants: []protocol.GrantTerms{terms}})
	propose := func(instance string) error {
		_, err := second.Propose(t.Context(), api.Input{Instance: instance, Value: api.Bytes("share")})
		return err
	}
	n.wantDenied(propose("other/first"), `only add under "own/"`)
	must(0, propose("own/first"))
	n.enact(protocol.Motion{Revoke: []protocol.Revocation{{Key: terms.Key}}})
	n.wantDenied(propose("own/second"), "revoked")
	must(0, propose("own/first")) // only asks for the result again
}
