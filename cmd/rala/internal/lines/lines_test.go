package lines

import (
	"fmt"
	"strings"
	"testing"
	"testing/iotest"
)

func read(text string) string {
	var all []string
	err := Each(iotest.HalfReader(strings.NewReader(text)), func(line []byte) error {
		all = append(all, string(line))
		return nil
	})
	if err != nil {
		return err.Error()
	}
	return fmt.Sprintf("%q", all)
}

func TestEveryWayToSaveTwoLinesReadsAlike(t *testing.T) {
	for _, text := range []string{
		"a\né\n", "a\né", "a\r\né\r\n", "a\ré\r", "\n\na\n \t\né\n\n", "\ufeffa\né", "\xff\xfea\x00\r\x00\n\x00\xe9\x00", "\xfe\xff\x00a\x00\n\x00\xe9",
	} {
		if got := read(text); got != `["a" "é"]` {
			t.Errorf("%q reads as %s", text, got)
		}
	}
}

func TestAnUnusableLineIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"a\nb\x00":                             "line 2: it has a NUL byte",
		"a\n\n" + strings.Repeat("x", 1<<20+1): "line 3: it is longer",
		"a\n" + strings.Repeat("x", 2<<20):     "line 2: it is longer",
	} {
		if got := read(text); !strings.HasPrefix(got, want) {
			t.Errorf("got %.80s, want %s", got, want)
		}
	}
}
