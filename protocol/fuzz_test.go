package protocol

import (
	"bytes"
	"maps"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/rala-project/rala/protocol/internal/pb"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// frugally fails if parse allocates out of proportion to its input.
func frugally(t *testing.T, input []byte, parse func()) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	parse()
	runtime.ReadMemStats(&after)
	if spent := after.TotalAlloc - before.TotalAlloc; spent > 1<<20+200*uint64(len(input)) {
		t.Errorf("%d bytes of input cost %d bytes of memory", len(input), spent)
	}
}

func conversation() *cluster {
	c := newCluster(testGenesis())
	c.write(0, []byte("first"))
	c.write(1, []byte("second"), []byte("third"))
	return c
}

// A sound replica takes whatever passes the verifier, and must go on signing and accuse nobody.
func FuzzMessage(f *testing.F) {
	c, later := conversation(), conversation()
	later.write(2, []byte("fourth"))
	later.peers[2].Connected(peerKey(1))
	later.run()
	for _, data := range later.sent {
		f.Add(data)
	}
	f.Add((&Message{Want: later.peers[0].Status().Joined.Keys()}).Encode())
	f.Add((&Message{Entries: []Entry{c.genesis.NewRepair(nil, Evicted, members()[1].card().ID())}}).Encode())
	verifier, sender := NewVerifier(c.genesis), peerKey(2)
	f.Fuzz(func(t *testing.T, data []byte) {
		var m *Message
		var err error
		frugally(t, data, func() { m, err = wire.Decode(data) })
		if err != nil {
			return
		}
		if again, err := wire.Decode(m.Encode()); err != nil || !bytes.Equal(again.Encode(), m.Encode()) {
			t.Fatalf("it changes on being encoded: %v", err)
		}
		checked, err := verifier.Check(data)
		if err != nil {
			return
		}
		p := must(NewPeer(members()[0].options(c.genesis, maps.Clone(later.disks[0]))))
		skipRecall(p)
		p.Hear(sender, checked)
		p.Receive(sender, checked)
		p.Tick()
		must(p.Flush(func(e Envelope) { must(verifier.Check(e.Packet().Data)) }))
		if status := p.Status(); !status.Signing || len(status.Accused) > 0 || status.Joined.Root() != later.peers[0].Status().Joined.Root() {
			t.Fatalf("signing %t, %d accused, %d entries", status.Signing, len(status.Accused), status.Joined.Size())
		}
	})
}

// Nobody can sign here, so a valid header is one of those given, or a repair.
func FuzzEntry(f *testing.F) {
	g := testGenesis(twoOfThree)
	genuine := signedEntries(g)
	for _, e := range append(genuine, g.NewRepair([]Hash{{1}}, Promoted, Hash{2})) {
		f.Add(e.Header, e.Body)
	}
	f.Fuzz(func(t *testing.T, header, body []byte) {
		var operations [][]byte
		var err error
		frugally(t, body, func() { operations, err = signed.DecodeOperations(body) })
		if err == nil && !bytes.Equal(g.NewEntry(writer, 0, Salt{}, operations).Body, body) {
			t.Fatal("the body changes on being encoded")
		}
		var c signed.Content
		frugally(t, header, func() { c, err = signed.Validate(g, header) })
		if err != nil {
			return
		}
		if c.Change != nil && !c.Change.IsAdministered() {
			if !bytes.Equal(reencodeRepair(g, c.Change), header) {
				t.Fatal("the repair changes on being encoded")
			}
		} else if i := slices.IndexFunc(genuine, func(e Entry) bool { return bytes.Equal(e.Header, header) }); i < 0 {
			t.Fatal("a header that nobody signed is valid")
		} else if _, err := signed.CheckEntry(g, Entry{Header: header, Body: body}); err == nil && !bytes.Equal(body, genuine[i].Body) {
			t.Fatal("another body fits the header")
		}
	})
}

func reencodeRepair(g *Genesis, repair *signed.Change) []byte {
	kind := Promoted
	replica, evicts := repair.Evicts()
	if evicts {
		kind = Evicted
	}
	return g.NewRepair(repair.Parent, kind, replica).Header
}

func FuzzCertificate(f *testing.F) {
	for c := range conversation().ledger(0).Decisions(0, 2) {
		f.Add(signed.EncodeCertificate(c.Certificate))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var c Certificate
		var err error
		frugally(t, data, func() { c, err = signed.ParseCertificate(data) })
		if err == nil && !bytes.Equal(signed.EncodeCertificate(c), data) {
			t.Fatal("it changes on being encoded")
		}
	})
}

// Only the first member ever lied.
func FuzzProof(f *testing.F) {
	g, honest := testGenesis(), members()[1]
	for _, proof := range trueProofs(g) {
		f.Add(proof.JSON())
		proof.Accused, proof.Card = honest.card().ID(), honest.card()
		for i := range proof.Statements {
			value := valueOf(testEntries(g, 3+i)...)
			proof.Statements[i] = honest.testify(g, value, value)
		}
		f.Add(proof.JSON())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var proof *Proof
		var err error
		frugally(t, data, func() { proof, err = ParseProof(data) })
		if err != nil || proof.Verify(g) != nil {
			return
		}
		if proof.Accused != members()[0].card().ID() {
			t.Fatal("an honest replica is convicted")
		}
		if again := must(ParseProof(proof.JSON())); again.Verify(g) != nil || !bytes.Equal(again.JSON(), proof.JSON()) || proof.Explain() == "" {
			t.Fatal("it changes on being encoded")
		}
	})
}

func FuzzGenesis(f *testing.F) {
	f.Add(testGenesis().JSON())
	f.Add(testGenesis(version2, func(c *Charter) { c.Grants = append(c.Grants, bobTerms) }).JSON())
	f.Add(bytes.Replace(testGenesis().JSON(), []byte(`"version": 1`), []byte(`"version": 2, "names": {}, "grants": []`), 1))
	f.Add(testGenesis(twoOfThree, func(c *Charter) { c.Replicas, c.Spares = c.Replicas[:1], c.Replicas[1:] }).JSON())
	f.Fuzz(func(t *testing.T, data []byte) {
		var g *Genesis
		var err error
		frugally(t, data, func() { g, err = ParseGenesis(data) })
		if err == nil && !reflect.DeepEqual(must(ParseGenesis(g.JSON())), g) {
			t.Fatal("it changes on being encoded")
		}
	})
}

func TestHollowListsCostLittleMemory(t *testing.T) {
	good := string(trueProofs(testGenesis())["forgery"].JSON())
	for _, list := range []string{"statements", "steps", "base"} {
		for _, element := range []string{"{},", "null,", "0,"} {
			start := `"` + list + `": [`
			file := strings.Replace(strings.Replace(good, `"base": null`, `"base": [null]`, 1), start, start+strings.Repeat(element, 15_000), 1)
			data := must(proto.Marshal(&pb.Message{Proofs: [][]byte{[]byte(file)}}))
			frugally(t, data, func() {
				if _, err := wire.Decode(data); err == nil {
					t.Errorf("%s full of %s are taken", list, element)
				}
			})
		}
	}
}
