package terminal

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/rala-project/rala/node/api"
)

func TestAWritersNameStaysText(t *testing.T) {
	for name, want := range map[string]string{
		"Zoë": "Zoë", "": "-", strings.Repeat("ab", 32): "abababab",
		"a\tb\n\x1b[2J\u009b\u202e": `a\tb\n\x1b[2J\u009b\u202e`,
		"=1+1":                      "'=1+1", `"@A1"`: `'"@A1"`, "-": "'-", "\t=1": `\t=1`,
	} {
		by := api.Attribution{Writer: name}
		if got := Writer(by); got != want {
			t.Errorf("%q is shown as %q", name, got)
		}
		var document strings.Builder
		var decoded api.Attribution
		if err := NewJSONEncoder(&document).Encode(by); err != nil {
			t.Fatal(err)
		}
		text := strings.TrimSuffix(document.String(), "\n")
		if err := json.Unmarshal([]byte(text), &decoded); err != nil || decoded != by || Printable(text) != text {
			t.Errorf("%q is %q in JSON: %v", name, text, err)
		}
	}
}
