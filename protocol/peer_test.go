package protocol

import (
	"bytes"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/role/witness"
)

func TestMessagesDoNotGrowWithHistory(t *testing.T) {
	c := newCluster(testGenesis())
	cost := func() (bytes int) {
		c.sent = nil
		for through := range 3 {
			c.write(through, []byte("operation"))
		}
		for _, data := range c.sent {
			bytes += len(data)
		}
		return bytes
	}
	cost() // the key chains travel once
	cost()
	early := cost()
	for range 60 {
		cost()
	}
	if late := cost(); late > early {
		t.Errorf("three writes cost %d bytes at size 6, and %d at size %d", early, late, c.peers[0].Status().Learnt.Size())
	}
}

func TestAReadAtRestIsOneRoundTripAndWritesNothing(t *testing.T) {
	c := newCluster(testGenesis())
	c.write(0, []byte("operation"))
	before := []memoryDisk{maps.Clone(c.disks[0]), maps.Clone(c.disks[1]), maps.Clone(c.disks[2])}
	c.sent, c.done = nil, map[Ticket]bool{}
	ticket := must(c.peers[1].Read())
	c.run()
	if !c.done[ticket] || len(c.sent) != 4 {
		t.Errorf("the read is unfinished, or took %d messages and not two each way", len(c.sent))
	}
	for i, disk := range c.disks {
		if !maps.EqualFunc(disk, before[i], bytes.Equal) {
			t.Errorf("disk %d changed", i)
		}
	}
}

func TestWritesThatArriveTogetherShareAnEntry(t *testing.T) {
	c := newCluster(testGenesis())
	for range 100 {
		must(c.peers[0].Write([][]byte{{1}}))
	}
	c.run()
	if len(c.done) != 100 || c.peers[2].Status().Learnt.Size() != 1 {
		t.Errorf("%d writes are done, and the size is %d", len(c.done), c.peers[2].Status().Learnt.Size())
	}
}

func TestWritesPastALimitAreRefusedAtOnce(t *testing.T) {
	p := newCluster(testGenesis()).peers[0]
	for _, batch := range [][][]byte{make([][]byte, MaxOperations+1), {make([]byte, MaxBatchBytes)}} {
		if _, err := p.Write(batch); !errors.Is(err, ErrTooLarge) {
			t.Errorf("got %v", err)
		}
	}
	var err error
	large := [][]byte{make([]byte, 4<<20)}
	for range caps.QueuedBytes>>22 + 1 {
		_, err = p.Write(large)
	}
	if !errors.Is(err, ErrOverloaded) {
		t.Errorf("got %v", err)
	}
}

func TestAMessageOfAnotherNetworkChangesNothing(t *testing.T) {
	ours, theirs := newCluster(testGenesis()), newCluster(otherGenesis())
	theirs.write(0, []byte("operation"))
	theirs.sent = append(theirs.sent, (&Message{Proofs: []*Proof{trueProofs(theirs.genesis)["forgery"]}}).Encode())
	refused := 0
	for _, data := range theirs.sent {
		if checked, err := NewVerifier(ours.genesis).Check(data); err == nil {
			ours.peers[1].Receive(peerKey(0), checked)
		} else {
			refused++
		}
	}
	ours.run()
	if status := ours.peers[1].Status(); refused == 0 || status.Joined.Size() > 0 || len(status.Accused) > 0 {
		t.Errorf("%d messages refused, %d entries joined, %d accused", refused, status.Joined.Size(), len(status.Accused))
	}
}

func TestADatabaseThatCannotBeTrustedIsRefusedUntouched(t *testing.T) {
	c := newCluster(testGenesis())
	c.write(0, []byte("first"))
	c.write(0, []byte("second"))
	without := func(kind byte) func(memoryDisk) {
		return func(d memoryDisk) {
			keys := slices.Sorted(maps.Keys(d))
			delete(d, keys[slices.IndexFunc(keys, func(key string) bool { return key[0] == kind })])
		}
	}
	for cause, damage := range map[string]func(memoryDisk){
		"has version 2":        func(d memoryDisk) { d["f"] = append([]byte{2}, "whatever follows"...) },
		"is of network":        func(d memoryDisk) { d["f"] = append([]byte{1}, strings.Repeat("n", 32)...) },
		"a stored value":       without('v'),
		"a stored certificate": without('k'),
	} {
		disk := maps.Clone(c.disks[0])
		damage(disk)
		before := maps.Clone(disk)
		_, err := NewPeer(members()[0].options(c.genesis, disk))
		wantError(t, err, cause)
		if !maps.EqualFunc(disk, before, bytes.Equal) {
			t.Errorf("%s: the database was changed", cause)
		}
	}
}

func TestStrangersTogetherCannotFillTheWaitingRoom(t *testing.T) {
	l := newCluster(testGenesis()).ledger(0)
	contacts := contact.NewTable(l, outbox.New(l))
	wait := func(sender PeerKey) int {
		from := contacts.Add(sender)
		contacts.Run(from, &contact.Task{Bytes: 4 << 20, Attempt: func() (contact.Need, error) { return contact.Need{History: true}, nil }})
		return from.WaitingBytes()
	}
	held := 0
	for stranger := range byte(100) {
		held += wait(PeerKey{stranger})
	}
	if held != caps.StrangersWaitingBytes || wait(peerKey(1)) == 0 {
		t.Errorf("strangers hold %d MiB, or a member finds no room", held>>20)
	}
}

func TestATickBetweenAProofAndItsFlushStillSyncsIt(t *testing.T) {
	c := newCluster(testGenesis())
	// It has no replica key, whose evolution at the eviction would sync the proof too.
	p := must(NewPeer(Options{Genesis: c.genesis, Author: writer, Disk: memoryDisk{}, Random: seeded(1)}))
	p.Receive(peerKey(2), c.check(&Message{Proofs: []*Proof{trueProofs(c.genesis)["forgery"]}}))
	p.Tick()
	if outcome := must(p.Flush(func(Envelope) {})); len(outcome.Accused) != 1 || outcome.Synced == 0 {
		t.Errorf("%d accusations are reported, and %d records of the journal are synced", len(outcome.Accused), outcome.Synced)
	}
}

func TestWhatIsKeptOfPublishedProofs(t *testing.T) {
	c := newCluster(testGenesis())
	publish := func(proof *Proof) (bool, error) {
		defer c.run()
		return c.peers[1].Publish(must(NewVerifier(c.genesis).CheckProof(proof)))
	}
	valid, _ := oneShotProofs(c.genesis)
	in := *valid["double input"].Instance
	id := in.ID(c.genesis.Network())

	stranger := member{identity(200), members()[0].key}
	e := testEntries(c.genesis, 2)
	one, other := stranger.testify(c.genesis, valueOf(e[0]), valueOf()), stranger.testify(c.genesis, valueOf(e[1]), valueOf())
	_, err := publish(stranger.accusal(c.genesis, Equivocation, one, other))
	wantError(t, err, "no such replica")
	for n := range witness.MaxClientProofs + 1 {
		author := Author{Identity: must(keys.NewIdentity(rand.NewChaCha8([32]byte{byte(n), byte(n >> 8), 1})))}
		_, err = publish(c.genesis.AccuseOfTwo(in, c.genesis.NewInput(id, author, nil), c.genesis.NewInput(id, author, []byte{1})))
	}
	if !errors.Is(err, witness.ErrNoRoom) || len(c.peers[2].Proofs()) != witness.MaxClientProofs {
		t.Errorf("got %v, and another peer holds %d", err, len(c.peers[2].Proofs()))
	}

	// Clients never crowd out a replica, and one that is convicted in an instance is evicted like any other.
	c.letKeysEvolve()
	first, _ := publish(valid["conflicting acks"])
	again, err := publish(valid["forged input"])
	if status := c.peers[2].Status(); !first || again || err != nil || !slices.Equal(status.Evicted, []ReplicaID{members()[0].card().ID()}) {
		t.Errorf("new %t, then %t, %v; evicted %v", first, again, err, status.Evicted)
	}
}

func TestAStrangersPageBringsWhatIsCertifiedAndNothingElse(t *testing.T) {
	c := newCluster(testGenesis())
	for range 3 * caps.HeldShare {
		c.write(0)
	}
	newcomer, server := must(NewPeer(Options{Genesis: c.genesis, Author: writer, Disk: memoryDisk{}, Random: seeded(1)})), c.peers[1]
	newcomer.Connected(PeerKey{1})
	server.Receive(PeerKey{2}, c.check(&Message{Survey: new(Survey)}))
	page := flush(server)[0].Message
	page.Entries = append(page.Entries, testEntries(c.genesis, 3*caps.HeldShare)...)
	newcomer.Receive(PeerKey{1}, must(NewVerifier(c.genesis).Check(page.Encode())))
	if s := newcomer.Status(); s.Learnt.Root() != server.Status().Joined.Root() || s.Joined.Root() != s.Learnt.Root() {
		t.Errorf("it learnt %d entries, and joined %d", s.Learnt.Size(), s.Joined.Size())
	}
}

func TestOperationsThatFinishAtOnceDoNotPutRoundsOff(t *testing.T) {
	c := newCluster(testGenesis())
	p, certified := c.peers[0], testEntries(c.genesis, 1)[0]
	must(p.Submit(certified))
	c.run()
	must(p.Write([][]byte{{1}}))
	rounds := 0
	for range 2 {
		must(p.Submit(certified))
		rounds += must(p.Flush(func(Envelope) {})).Rounds
	}
	if rounds != 1 {
		t.Errorf("%d rounds went out for the write", rounds)
	}
}
