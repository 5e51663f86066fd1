package export

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/node/api"
)

func atHeight(o api.Operation, height int64) api.Operation {
	o.Number = &height
	return o
}

func encode(t *testing.T, operations ...api.Operation) []byte {
	t.Helper()
	var file bytes.Buffer
	e := newEncoder(&file, Header{Certified: api.Certified{Size: 9}, Heights: true})
	for i, o := range operations {
		e.add(o, api.Attribution{Writer: []string{"operations", "\u009b"}[i%2], Time: new(time.UnixMilli(1).UTC())})
	}
	e.addCertificates([]byte("a page"))
	if err := e.finish(); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func sample(t *testing.T) []byte {
	return encode(t, api.SetAdd("s", "<é\u2028>"), api.CounterAdd("c", -5, "once"), api.SetAdd(ImportsSet, "a note"),
		atHeight(api.Put("operations", []byte{0xff}), 3), atHeight(api.Delete("gone"), 7))
}

type contents struct {
	operations []api.Operation
	keys       []KeyHeight
	pages      []string
}

func decode(file []byte) (c contents, err error) {
	text, err := input.Open(bytes.NewReader(file), "")
	if err != nil {
		return c, err
	}
	_, err = Read(text, Visitor{
		Operation:    func(o api.Operation) error { c.operations = append(c.operations, o); return nil },
		Key:          func(k KeyHeight) error { c.keys = append(c.keys, k); return nil },
		Certificates: func(page []byte) error { c.pages = append(c.pages, string(page)); return nil },
	})
	return c, err
}

func TestAnExportReadsAlikeHoweverItIsSaved(t *testing.T) {
	file := sample(t)
	var indented bytes.Buffer
	for line := range bytes.Lines(file) {
		if err := json.Indent(&indented, line, "", "  "); err != nil {
			t.Fatal(err)
		}
	}
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(file)
	if err != nil {
		t.Fatal(err)
	}
	want := contents{
		operations: []api.Operation{api.SetAdd("s", "<é\u2028>"), api.CounterAdd("c", -5, "once"), api.Put("operations", []byte{0xff})},
		keys:       []KeyHeight{{Key: api.Bytes("operations"), Height: 3}, {Key: api.Bytes("gone"), Height: 7, Deleted: true}},
		pages:      []string{"a page"},
	}
	for form, saved := range map[string][]byte{
		"as written": file, "indented": indented.Bytes(), "UTF-16": wide, "trimmed": bytes.TrimSpace(file),
		"CRLF": bytes.ReplaceAll(file, []byte("\n"), []byte("\r\n")),
	} {
		if got, err := decode(saved); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v, %v", form, got, err)
		}
	}
}

func TestEveryFlippedBitAndEveryCutIsRefused(t *testing.T) {
	file := sample(t)
	for bit := range 8 * len(file) {
		damaged := bytes.Clone(file)
		damaged[bit/8] ^= 1 << (bit % 8)
		if _, err := decode(damaged); err == nil {
			t.Errorf("with bit %d of byte %d flipped, it passes:\n%s", bit%8, bit/8, damaged)
		}
	}
	for length := range len(bytes.TrimSpace(file)) {
		if _, err := decode(file[:length]); err == nil {
			t.Errorf("cut to %d bytes, it passes", length)
		}
	}
}

func TestTheDigestIsOptionalOnlyIfTheHeaderNamesNone(t *testing.T) {
	rest, _, _ := strings.Cut(string(sample(t)), `,"sha256"`)
	if _, err := decode([]byte(rest + "}")); !errors.Is(err, errDamaged) {
		t.Errorf("without its digest: %v", err)
	}
	if _, err := decode([]byte(strings.Replace(rest, `,"digest":"sha256"`, "", 1) + "}")); err != nil {
		t.Errorf("with no word of a digest: %v", err)
	}
}

// The reader refuses a line of 8 MiB, and these keys are six times their length in JSON.
func TestManyKeysAreSpreadOverLines(t *testing.T) {
	var operations []api.Operation
	for i := range 1500 {
		operations = append(operations, atHeight(api.Delete(fmt.Sprint(strings.Repeat("\x01", 1000), i)), int64(i)))
	}
	got, err := decode(encode(t, operations...))
	if err != nil || len(got.keys) != len(operations) || !reflect.DeepEqual(got.pages, []string{"a page"}) {
		t.Errorf("%d keys, the pages %q, %v", len(got.keys), got.pages, err)
	}
}
