package compat

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func decode[T any](t *testing.T, text string) T {
	t.Helper()
	var value T
	err := json.Unmarshal([]byte(text), &value)
	if err != nil {
		t.Fatalf("%v in %.200q", err, text)
	}
	return value
}

// facts is what a release shows, by name. A later release may show more, and must show these.
type facts map[string]string

// expectKept reports the first few of release 1's facts that are gone or have changed.
func expectKept(t *testing.T, subject string, released, present facts) {
	t.Helper()
	if len(released) == 0 {
		t.Fatalf("%s: there is nothing to compare", subject)
	}
	var losses []string
	for _, name := range slices.Sorted(maps.Keys(released)) {
		value, kept := present[name]
		switch {
		case !kept:
			losses = append(losses, name+" is gone")
		case value != released[name]:
			losses = append(losses, fmt.Sprintf("%s was %.80s, and is %.80s", name, released[name], value))
		}
	}
	if len(losses) > 0 {
		t.Errorf("%s: %d differences:\n%s", subject, len(losses), strings.Join(losses[:min(len(losses), 5)], "\n"))
	}
}

// valuesOf names each value in one or more JSON documents by its path, such as "[0].members[2]".
func valuesOf(t *testing.T, documents string) facts {
	t.Helper()
	values := facts{}
	decoder := json.NewDecoder(strings.NewReader(documents))
	for i := 0; decoder.More(); i++ {
		var document json.RawMessage
		err := decoder.Decode(&document)
		if err != nil {
			t.Fatalf("%v in %.200q", err, documents)
		}
		values.add(t, fmt.Sprintf("[%d]", i), document)
	}
	return values
}

func (f facts) add(t *testing.T, path string, value json.RawMessage) {
	switch {
	case bytes.HasPrefix(value, []byte("{")):
		for name, field := range decode[map[string]json.RawMessage](t, string(value)) {
			f.add(t, path+"."+name, field)
		}
	case bytes.HasPrefix(value, []byte("[")):
		elements := decode[[]json.RawMessage](t, string(value))
		f[path] = fmt.Sprintf("a list of %d", len(elements))
		for i, element := range elements {
			f.add(t, fmt.Sprintf("%s[%d]", path, i), element)
		}
	default:
		f[path] = string(value)
	}
}

var listIndex = regexp.MustCompile(`\[\d+\]`)

// shapeOf keeps only the fields and their types, for documents of different networks.
func shapeOf(t *testing.T, documents string) facts {
	t.Helper()
	shape := facts{}
	for path, value := range valuesOf(t, documents) {
		path = listIndex.ReplaceAllString(path, "[]")
		switch {
		case strings.HasPrefix(value, `"`):
			shape[path] = "a string"
		case strings.HasPrefix(value, "a list"):
			shape[path] = "a list"
		case value == "true" || value == "false":
			shape[path] = "a boolean"
		case value != "null":
			shape[path] = "a number"
		}
	}
	return shape
}
