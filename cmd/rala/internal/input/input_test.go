package input

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"
)

type parser func(t *Text, found func(...string) error) error

func lines(t *Text, found func(...string) error) error {
	return t.Lines(func(line []byte) error { return found(string(line)) })
}

func rows(table Table) parser {
	return func(t *Text, found func(...string) error) error {
		return t.Rows(table, func(cells []string) error { return found(cells...) })
	}
}

func documents(t *Text, found func(...string) error) error {
	isOne, err := t.IsOneObject("key", "value")
	if err != nil {
		return err
	}
	if isOne {
		return t.Members(func(key string, value json.RawMessage) error { return found(key, string(value)) })
	}
	return t.Records(func(record json.RawMessage) error { return found(string(record)) })
}

var (
	named    = rows(Table{Columns: []string{"key", "value"}})
	numbered = rows(Table{Columns: []string{"1", "2"}, NoHeader: true})
)

func read(text, encoding string, parse parser) string {
	var all []string
	t, err := Open(iotest.HalfReader(strings.NewReader(text)), encoding)
	if err == nil {
		err = parse(t, func(cells ...string) error {
			all = append(all, strings.Join(cells, "="))
			if strings.Contains(all[len(all)-1], "refuse") {
				return errors.New("refused")
			}
			return nil
		})
	}
	if err != nil {
		return err.Error()
	}
	return fmt.Sprintf("%q", all)
}

func savedVariants(text string) []string {
	utf16, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(text)
	return []string{
		text, strings.TrimSuffix(text, "\n"), "\n" + text + " \n\n", "\ufeff" + text, utf16,
		strings.ReplaceAll(text, "\n", "\r\n"), strings.ReplaceAll(text, "\n", "\r"),
	}
}

func TestEveryWayToSaveAFileReadsAlike(t *testing.T) {
	const pairs = `["a=1,5" "é="]`
	for _, c := range []struct {
		text  string
		parse parser
		want  string
	}{
		{"a \n\n\t\né\n", lines, `["a " "é"]`},
		{"key,value\na,\"1,5\"\né,\n", named, pairs},
		{"Prices, 5\" disks\n\nKey;Value;\na;1,5;\n;;\né;;\n", named, pairs},
		{"sep=|\nnote|value|key\nx|1,5|a\ny||é\n", named, pairs},
		{"key, value\na, \"1,5\"\né, \n", named, pairs},
		{"key,value,\"notes, misc\"\na,  x,n\n", named, `["a=  x"]`},
		{"Serial\nserial;reason\n0A;lost\n", rows(Table{Columns: []string{"serial"}}), `["0A"]`},
		{"a\nb\nc|d\n", rows(Table{Columns: []string{"1"}, NoHeader: true}), `["a" "b" "c|d"]`},
		{"{\n\"key\":1,\"value\":2}\n", func(t *Text, found func(...string) error) error {
			isOne, err := t.IsOneObject("key", "value")
			return errors.Join(err, found(fmt.Sprint(isOne)))
		}, `["false"]`},
		{"a\t1,5\né\t\n", numbered, pairs},
		{"key\tvalue\na\t{\"b\": 1}\n", named, `["a={\"b\": 1}"]`},
		{"key,value\na,\"two\n\"\"lines\"\"\"\n", named, `["a=two\n\"lines\""]`},
		{"{\n\"a\": 1,\n\"key\": \"é\"\n}\n", documents, `["a=1" "key=\"é\""]`},
		{"[{\"key\":1},\n{\"key\":2}]\n", documents, `["{\"key\":1}" "{\"key\":2}"]`},
		{"{\"key\":1}\n\n{\"key\":2}\n", documents, `["{\"key\":1}" "{\"key\":2}"]`},
	} {
		for _, text := range savedVariants(c.text) {
			if got := read(text, "", c.parse); got != c.want {
				t.Errorf("%q reads as %s", text, got)
			}
		}
	}
}

func TestAnEncodingIsNamedAndNeverGuessed(t *testing.T) {
	for encoding, want := range map[string]string{
		"":             "line 2: it is not UTF-8",
		"windows-1252": `["a" "é"]`,
		Raw:            `["a" "\xe9"]`,
		"ebcdic":       `"ebcdic" is no encoding`,
	} {
		if got := read("a\n\xe9\n", encoding, lines); !strings.HasPrefix(got, want) {
			t.Errorf("%q: got %s", encoding, got)
		}
	}
}

func TestABrokenFileNamesTheLineAndTheCause(t *testing.T) {
	endless := strings.Repeat("x", maxRecordBytes)
	for _, c := range []struct {
		text  string
		parse parser
		want  string
	}{
		{"a\nb\x00", lines, "line 2: it has a NUL byte"},
		{"a\n\nrefuse", lines, "line 3: refused"},
		{"a\n" + endless + endless, lines, "line 2: it runs on"},
		{"k\x00e\x00y\x00,\x00", named, "line 1: it has a NUL byte"},
		{"key,value\na,1\nb,\xe9\n", named, "line 3: it is not UTF-8"},
		{"Title\nkey,value\na,1,5\n", named, "line 3: it has 3 cells"},
		{"key,value\na\n", named, "line 2: it has 1 cells"},
		{"key,value\na,\"1\nb,2\n", named, "line 2: extraneous or missing \""},
		{"key,value\na,\"1\n" + endless + endless, named, "line 2: it runs on"},
		{"key,value\na,5\"\nb,\"1\nc,2\n", named, "line 3: a cell starts with"},
		{"key,value\na,\"1\n2\"\nrefuse,\n", named, "line 4: refused"},
		{"Title\nname;sum\na;1\n", named, `line 2: no header has the columns ["key" "value"], and the first row is ["name" "sum"]`},
		{"key,value,key\n", named, "line 1: the header has two columns"},
		{"a;1,5\nb;2,5\n", numbered, "line 1: both ',' and ';'"},
		{"sep=\"\na\n", numbered, "without a header a column is a number"},
		{"\xff\xfea\x00\n\x00b\x00c", lines, "line 2: it is not UTF-8, or is damaged"},
		{"{\"key\":1}\n\x00{\"key\":2}\n", documents, "line 2: it has a NUL"},
		{`{"key":1,"value":2,"colour":3}`, documents, "line 1: it may be one record"},
		{`{"a\ud800":1}`, documents, "line 1: the key is not valid Unicode"},
		{"key\tvalue\na\t5\"\nb\t\"x\" or \"y\"\n", named, "line 3: a cell starts with"},
		{"", named, "it is empty"},
		{"{\"key\":1}\n{\"key\":\n", documents, "line 2: the file is cut short"},
		{"[\n{\"key\":1},\n{\n\"key\":'2'}]", documents, "line 4: it is not JSON"},
		{"[\n{\"key\":1},\n{\n\"key\":\"refuse\"}]", documents, "line 3: refused"},
		{"[{\"key\":1}\n", documents, "line 2: the file is cut short"},
		{"{\"name\":1}\n{\"name\":2}\n", documents, "line 2: more follows"},
		{"{\"key\":1}\n]", documents, "line 2: it is not JSON"},
	} {
		if got := read(c.text, "", c.parse); !strings.HasPrefix(got, c.want) {
			t.Errorf("%.40q: got %.200s, want %s", c.text, got, c.want)
		}
	}
}
