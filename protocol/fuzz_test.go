package protocol

import (
	"bytes"
	"maps"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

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
	later.peers[2].Connected(later.peers[1].self())
	later.run()
	for _, data := range later.sent {
		f.Add(data)
	}
	f.Add((&Message{Want: later.peers[0].joined.Keys()}).Encode())
	f.Add((&Message{Entries: []Entry{c.genesis.NewRepair(nil, Evicted, members()[1].card().ID())}}).Encode())
	verifier, sender := NewVerifier(c.genesis), c.peers[2].self()
	f.Fuzz(func(t *testing.T, data []byte) {
		var m *Message
		var err error
		if frugally(t, data, func() { m, err = decodeMessage(data) }); err != nil {
			return
		}
		if again, err := decodeMessage(m.Encode()); err != nil || !bytes.Equal(again.Encode(), m.Encode()) {
			t.Fatalf("it changes on being encoded: %v", err)
		}
		checked, err := verifier.Check(data)
		if err != nil {
			return
		}
		p := must(NewPeer(members()[0].options(c.genesis, maps.Clone(later.disks[0]))))
		p.now = recallTicks
		p.Hear(sender, checked)
		p.Receive(sender, checked)
		p.Tick()
		must(p.Flush(func(e Envelope) { must(verifier.Check(e.Packet().Data)) }))
		if status := p.Status(); !status.Signing || len(status.Accused) > 0 || status.Joined.Root() != later.peers[0].joined.Root() {
			t.Fatalf("signing %t, %d accused, %d entries", status.Signing, len(status.Accused), status.Joined.Size())
		}
	})
}

// Nobody can sign here, so a valid header is one of those given, or a repair.
func FuzzEntry(f *testing.F) {
	g := testGenesis(twoOfThree)
	signed := signedEntries(g)
	for _, e := range append(signed, g.NewRepair([]Hash{{1}}, Promoted, Hash{2})) {
		f.Add(e.Header, e.Body)
	}
	f.Fuzz(func(t *testing.T, header, body []byte) {
		var operations [][]byte
		var err error
		if frugally(t, body, func() { operations, err = decodeOperations(body) }); err == nil && !bytes.Equal(encodeOperations(operations), body) {
			t.Fatal("the body changes on being encoded")
		}
		var c content
		if frugally(t, header, func() { c, err = g.validate(header) }); err != nil {
			return
		}
		if c.change != nil && !c.change.administered() {
			if !bytes.Equal(g.changeHeader(*c.change), header) {
				t.Fatal("the repair changes on being encoded")
			}
		} else if i := slices.IndexFunc(signed, func(e Entry) bool { return bytes.Equal(e.Header, header) }); i < 0 {
			t.Fatal("a header that nobody signed is valid")
		} else if c.checkBody(body) == nil && !bytes.Equal(body, signed[i].Body) {
			t.Fatal("another body fits the header")
		}
	})
}

func FuzzCertificate(f *testing.F) {
	for c := range conversation().peers[0].history.decisions(0) {
		f.Add(c.Certificate.appendTo(nil))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var c Certificate
		var err error
		if frugally(t, data, func() { c, err = parseCertificate(data) }); err == nil && !bytes.Equal(c.appendTo(nil), data) {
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
			value := valueOf(g.testEntries(3 + i)...)
			proof.Statements[i] = honest.testify(g, value, value)
		}
		f.Add(proof.JSON())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var proof *Proof
		var err error
		if frugally(t, data, func() { proof, err = ParseProof(data) }); err != nil || proof.Verify(g) != nil {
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
	f.Add(testGenesis(twoOfThree, func(c *Charter) { c.Replicas, c.Spares = c.Replicas[:1], c.Replicas[1:] }).JSON())
	f.Fuzz(func(t *testing.T, data []byte) {
		var g *Genesis
		var err error
		if frugally(t, data, func() { g, err = ParseGenesis(data) }); err == nil && !reflect.DeepEqual(must(ParseGenesis(g.JSON())), g) {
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
			data := marshal(&wire.Message{Proofs: [][]byte{[]byte(file)}})
			frugally(t, data, func() {
				if _, err := decodeMessage(data); err == nil {
					t.Errorf("%s full of %s are taken", list, element)
				}
			})
		}
	}
}
