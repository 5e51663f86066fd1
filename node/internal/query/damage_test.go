package query

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// records is a disk that a test can damage.
type records map[string][]byte

func (r records) Get(key []byte) ([]byte, error) { return r[string(key)], nil }

func (r records) Scan(prefix, from []byte, visit func(key, value []byte) error) error {
	for _, key := range slices.Sorted(maps.Keys(r)) {
		if strings.HasPrefix(key, string(prefix)) && key >= string(prefix)+string(from) {
			if err := visit([]byte(key), r[key]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r records) Commit(writes []protocol.Write, _ bool) error {
	for _, w := range writes {
		r[string(w.Key)] = w.Value
	}
	return nil
}

// loneReplica is a whole network, with one object of each kind.
type loneReplica struct {
	peer    *protocol.Peer
	disk    records
	genesis *protocol.Genesis
}

func newLoneReplica(t *testing.T) loneReplica {
	random, disk := rand.NewChaCha8([32]byte{}), records{}
	identity, key := must(keys.NewIdentity(random)), must(keys.CreateStore(filepath.Join(t.TempDir(), "key"), random))
	genesis := must(protocol.NewGenesis(protocol.Charter{
		Name: "damage", Quorum: protocol.Majority, Writers: protocol.OpenWriters, Threshold: 1, Administrators: []keys.PublicKey{{1}},
		Replicas: []protocol.Card{{ReplicaKey: key.Public(), PeerKey: identity.Public()}},
	}))
	r := loneReplica{must(protocol.NewPeer(protocol.Options{
		Genesis: genesis, Author: protocol.Author{Identity: identity}, Key: key, Disk: disk, Objects: object.Folder{}, Random: random,
	})), disk, genesis}
	r.write(api.Put("short", []byte("v")), api.Put("long", bytes.Repeat([]byte("v"), 200)), api.SetAdd("s", "e"),
		api.CounterAdd("c", 5, ""), api.MaxPut("m", 9), api.Propose("l", []byte("a")), api.Propose("l", []byte("b")))
	return r
}

func (r loneReplica) write(operations ...api.Operation) {
	encoded, _, err := api.Batch{Operations: operations}.Encode()
	must(r.peer.Write(must(encoded, err)))
	must(r.peer.Flush(func(protocol.Envelope) {}))
}

// firstKey returns the first record's key that starts with prefix.
func (r loneReplica) firstKey(prefix string) string {
	all := slices.Sorted(maps.Keys(r.disk))
	return all[slices.IndexFunc(all, func(key string) bool { return strings.HasPrefix(key, prefix) })]
}

func (r loneReplica) read(t *testing.T, read api.Read) error {
	_, err := must(NewPlan(nil, api.Query{Reads: []api.Read{read}})).Run(t.Context(), r.disk, "view", true)
	return err
}

func wantDamage(t *testing.T, what string, err error, record string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), "the database is damaged") || !strings.Contains(err.Error(), record) {
		t.Errorf("%s: got %v, want an error that names the damaged record %s", what, err, record)
	}
}

func TestADamagedOrMissingRecordIsNamed(t *testing.T) {
	r := newLoneReplica(t)
	other := r.disk[r.firstKey("xs\x04")]
	for _, c := range []struct {
		prefix   string
		read     api.Read
		required bool // other records show that it must be there
	}{
		{"h", api.Get("short"), true},
		{"xs\x05short", api.Get("short"), false},
		{"xs\x05long", api.List(""), false},
		{"xs\x01", api.SetList("s"), false},
		{"xs\x01", api.Export(), false},
		{"xs\x03", api.CounterGet("c"), false},
		{"xt", api.CounterGet("c"), true},
		{"xs\x07", api.Proposals("l", 0), true},
		{"xu\x00\x01l", api.Proposals("l", 0), true},
		{"xu\x00\x01l\x00", api.Proposals("l", 0), true},
	} {
		key := r.firstKey(c.prefix)
		sound, name := r.disk[key], fmt.Sprintf("%q", key)
		if key == "h" {
			name = "the head record"
		}
		must(0, r.read(t, c.read))
		damages := map[string][]byte{"one byte": {0xff}, "another record": other, "all ones": bytes.Repeat([]byte{0xff}, len(sound)+1)}
		if c.prefix == "xs\x01" {
			damages["an unknown kind"] = slices.Concat(sound[:len(sound)-2], []byte{0xff}, sound[len(sound)-1:])
		}
		for what, stored := range damages {
			r.disk[key] = stored
			wantDamage(t, what, r.read(t, c.read), name)
		}
		if c.required {
			delete(r.disk, key)
			wantDamage(t, "missing", r.read(t, c.read), name)
		}
		r.disk[key] = sound
	}
}

func TestAMissingEntryNamesTheSlotThatPointsIntoIt(t *testing.T) {
	r := newLoneReplica(t)
	maps.DeleteFunc(r.disk, func(key string, _ []byte) bool { return key[0] == protocol.EntrySpace })
	wantDamage(t, "missing", r.read(t, api.Get("long")), `"xs\x05long"`)
}

func TestALaterWriteDoesNotHideDamage(t *testing.T) {
	for _, c := range []struct {
		prefix string
		stored []byte
		write  api.Operation
		read   api.Read
	}{
		{"xt", []byte("junk"), api.CounterAdd("c", 1, ""), api.CounterGet("c")},
		{"xs\x04", []byte("junk"), api.MaxPut("m", 1), api.MaxGet("m")},
		{"xu\x00\x01l", []byte("junk"), api.Propose("l", []byte("c")), api.Proposals("l", 0)},
		{"xu\x00\x01l", nil, api.Propose("l", []byte("c")), api.Proposals("l", 0)},
	} {
		r := newLoneReplica(t)
		key := r.firstKey(c.prefix)
		r.disk[key] = c.stored
		r.write(c.write)
		wantDamage(t, c.write.Op, r.read(t, c.read), fmt.Sprintf("%q", key))
	}
}

func TestAnAgreementWhoseOwnOfferIsLostFails(t *testing.T) {
	r := newLoneReplica(t)
	var lost string
	_, err := object.ConflictDetector.Agree("a", []byte("own"), func(o object.Operation, judge func(object.View) error) error {
		r.write(api.Describe(o))
		lost = r.firstKey("xs\x08")
		o.Value = []byte("other")
		r.write(api.Describe(o))
		delete(r.disk, lost)
		return judge(object.View{Disk: r.disk})
	})
	wantDamage(t, "missing", err, fmt.Sprintf("%q", lost))
}
