package protocol

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "write types.go and the examples of version 2 again, and add any of version 1")

const (
	examplesDir   = "../docs/examples"
	examplesV2Dir = examplesDir + "/v2"
)

func listedWriters(c *Charter) { c.Writers = ListedWriters }

// oneShotProofs has one of each offence, and beside it honest material in the same form.
func oneShotProofs(g *Genesis) (valid, invalid map[string]*Proof) {
	byID := func(a, b Card) int { return a.ID().Compare(b.ID()) }
	in := Instance{Name: "example", Committee: slices.SortedFunc(slices.Values(g.Charter().Replicas), byID)}
	id, client := in.ID(g.Network()), identity(110)
	input := func(n byte, value string) Input {
		grant, _ := newGrant(g, identity(n).Public(), administrator) // where one is needed
		return g.NewInput(id, Author{Identity: identity(n), Grant: grant}, []byte(value))
	}
	ack := func(m member, inputs ...Input) Note {
		return NewAck(slices.SortedFunc(slices.Values(inputs), Input.Compare), Seal{}).ByReplica(g.Network(), id, m.identity.Public(), m.key)
	}
	decision := func(acks ...Note) Note {
		n := Note{Kind: Decided, Inputs: []Input{input(110, "a")}}
		for _, ack := range acks {
			n.Acks = append(n.Acks, ack.Seal)
		}
		return n.ByClient(g.Network(), id, client)
	}
	nack := func(i Input) Note {
		return Note{Kind: Nack, Inputs: []Input{i}}.ByReplica(g.Network(), id, members()[0].identity.Public(), members()[0].key)
	}
	a, b, forged, first := input(110, "a"), input(111, "b"), input(111, "b"), members()[0]
	forged.Digest[0]++
	return map[string]*Proof{
			"double input":     g.AccuseOfTwo(in, a, input(110, "other")),
			"forged input":     g.Accuse(in, ForgedInput, nack(forged)),
			"false decision":   g.Accuse(in, FalseDecision, decision(ack(first, a), ack(first, a), ack(members()[1], b))),
			"conflicting acks": g.Accuse(in, ConflictingAcks, ack(first, a), ack(first, b)),
		}, map[string]*Proof{
			"double input":     g.AccuseOfTwo(in, a, a),
			"forged input":     g.Accuse(in, ForgedInput, nack(b)),
			"false decision":   g.Accuse(in, FalseDecision, decision(ack(first, a), ack(members()[1], a))),
			"conflicting acks": g.Accuse(in, ConflictingAcks, ack(first, a), ack(first, a, b)),
		}
}

// frameUps is what an honest replica signed, in the form of each offence.
func frameUps(g *Genesis) map[string]*Proof {
	honest, e := members()[1], testEntries(g, 4)
	small, large := valueOf(e[:2]...), valueOf(e...)
	omission := showing(honest.accusal(g, Omission, honest.testify(g, small, small)), e[3], large, &small)
	omission.Source = &Source{Root: large.Root(), Nonce: &Salt{1}}
	return map[string]*Proof{
		"equivocation": showing(honest.accusal(g, Equivocation, honest.testify(g, small, small), honest.testify(g, large, large)), e[0], small, &large),
		"omission":     omission,
		"forgery":      showing(honest.accusal(g, Forgery, honest.testify(g, large, large)), e[0], large, nil),
	}
}

// proofExamples names each file by its verdict.
func proofExamples(g *Genesis) map[string][]byte {
	files := map[string][]byte{"genesis.json": g.JSON()}
	valid, invalid := oneShotProofs(g)
	maps.Copy(valid, trueProofs(g))
	maps.Copy(invalid, frameUps(g))
	for verdict, proofs := range map[string]map[string]*Proof{"valid": valid, "invalid": invalid} {
		for name, proof := range proofs {
			name = strings.ReplaceAll(name, " ", "-")
			if !strings.HasPrefix(name, string(proof.Offence)) {
				name = string(proof.Offence) + "-" + name
			}
			files[verdict+"-"+name+".json"] = proof.JSON()
		}
	}
	return files
}

func examples(g *Genesis) map[string][]byte {
	files, c := proofExamples(g), newCluster(g)
	if grant, err := newGrant(g, peerKey(0), administrator); err == nil {
		c.peers[0].Accept(grant)
	}
	c.write(0, []byte("earlier"))
	put := []byte("\x05\x00\x00\x00\x06colourgreen")
	receipt := c.receiptFor([][]byte{{0}, put, {0}}, 1)
	files["valid-receipt.json"] = receipt.JSON()
	receipt.Certificates[0].Statements = receipt.Certificates[0].Statements[:1]
	files["invalid-receipt-no-quorum.json"] = receipt.JSON()

	c.letKeysEvolve()
	must(c.peers[0].Submit(must(g.NewChange(nil, []Mark{Remove(members()[2].card().ID())}, administrator))))
	c.run()
	receipt = c.receiptFor([][]byte{put}, 0)
	files["valid-receipt-after-a-change.json"] = receipt.JSON()
	receipt.Certificates = receipt.Certificates[1:]
	files["invalid-receipt-no-transition.json"] = receipt.JSON()
	return files
}

func verdictOf(g *Genesis, file []byte) error {
	if receipt, err := ParseReceipt(file); err == nil {
		_, err = receipt.Verify(g)
		return err
	}
	return judge(g, file)
}

func readExamples(dir string) map[string][]byte {
	files := map[string][]byte{}
	for _, path := range must(filepath.Glob(dir + "/*.json")) {
		files[filepath.Base(path)] = must(os.ReadFile(path))
	}
	return files
}

// writeExamples leaves the files that are there: those of a released version show what that release wrote.
func writeExamples(dir string, files map[string][]byte) {
	must(0, os.MkdirAll(dir, 0o750))
	for name, file := range files {
		if _, err := os.Stat(filepath.Join(dir, name)); err != nil {
			must(0, os.WriteFile(filepath.Join(dir, name), file, 0o600))
		}
	}
}

func TestTheExamplesGetTheVerdictsInTheirNames(t *testing.T) {
	if *update {
		writeExamples(examplesDir, examples(testGenesis()))
		must(0, os.RemoveAll(examplesV2Dir))
		writeExamples(examplesV2Dir, examplesV2())
	}
	for dir, least := range map[string]int{examplesDir: 20, examplesV2Dir: 12} {
		files := readExamples(dir)
		g := must(ParseGenesis(files["genesis.json"]))
		delete(files, "genesis.json")
		for name, file := range files {
			if err := verdictOf(g, file); (err == nil) != strings.HasPrefix(name, "valid") {
				t.Errorf("%s/%s: %v", dir, name, err)
			}
		}
		if len(files) < least {
			t.Errorf("%s has %d examples", dir, len(files))
		}
	}
}

// Release 1 wrote the examples of version 1. A receipt also depends on how the peers' rounds went, so it is only read and written again.
func TestVersion1KeepsItsBytes(t *testing.T) {
	made := proofExamples(testGenesis())
	for name, file := range readExamples(examplesDir) {
		if strings.Contains(name, "receipt") {
			made[name] = must(ParseReceipt(file)).JSON()
		}
		if !bytes.Equal(made[name], file) {
			t.Errorf("%s is now:\n%s", name, made[name])
		}
	}
}

// Beside the examples it gets files made just now, for new networks with listed writers, and each with digits changed.
func TestTheJavaScriptVerifierAgrees(t *testing.T) {
	needNode(t)
	fresh := examples(testGenesis(listedWriters, func(c *Charter) { c.Name = "fresh é" }))
	v2 := testGenesis(version2)
	freshV2 := proofExamples(v2)
	random := rand.New(seeded(1))
	addChangedDigits(fresh, 12, random)
	addChangedDigits(freshV2, 4, random)
	for _, files := range []map[string][]byte{readExamples(examplesDir), readExamples(examplesV2Dir), fresh, freshV2} {
		for name, verdict := range judgeInBoth(t, files) {
			if verdict.Refusal != "" && strings.HasPrefix(name, "valid") || verdict.Refusal == "" && strings.HasPrefix(name, "invalid") {
				t.Errorf("%s: the refusal is %q", name, verdict.Refusal)
			}
		}
	}
}

func addChangedDigits(files map[string][]byte, each int, random *rand.Rand) {
	for _, name := range slices.Sorted(maps.Keys(files)) {
		for i := 0; i < each && strings.HasPrefix(name, "valid"); {
			// Hashes are picked more often than the long chains.
			lines := bytes.Split(bytes.Clone(files[name]), []byte("\n"))
			line := lines[random.IntN(len(lines))]
			if at := random.IntN(len(line) + 1); at < len(line) && '0' <= line[at] && line[at] <= '9' {
				line[at] ^= 1
				files[fmt.Sprintf("changed-%d-%s", i, name)], i = bytes.Join(lines, []byte("\n")), i+1
			}
		}
	}
}

func needNode(t *testing.T) {
	t.Helper()
	if _, err := exec.LookPath("node"); err != nil || testing.Short() {
		t.Skip("it needs Node.js, and is not short")
	}
}

// javaScriptVerdict is a refusal, or a part of what a file shows.
type javaScriptVerdict struct {
	Refusal string
	Entries []struct{ Writer, Time string }
}

// judgeInBoth fails unless Go and JavaScript accept the same files. One of them is the genesis.
func judgeInBoth(t *testing.T, files map[string][]byte) (verdicts map[string]javaScriptVerdict) {
	t.Helper()
	g, dir := must(ParseGenesis(files["genesis.json"])), t.TempDir()
	for name, file := range files {
		must(0, os.WriteFile(filepath.Join(dir, name), file, 0o600))
	}
	output, err := exec.CommandContext(t.Context(), "node", "testdata/verdicts.mjs", dir).CombinedOutput()
	if err != nil || json.Unmarshal(output, &verdicts) != nil || len(verdicts) != len(files)-1 {
		t.Fatalf("%v: %.2000s", err, output)
	}
	for name, verdict := range verdicts {
		if err := verdictOf(g, files[name]); (err == nil) != (verdict.Refusal == "") {
			t.Errorf("%s: Go says %v, and JavaScript %q", name, err, verdict.Refusal)
		}
	}
	return verdicts
}
