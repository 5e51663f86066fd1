package terminal

import "testing"

func TestPrintableEscapesControlCharacters(t *testing.T) {
	const text, want = "é \x1b[2J\r\n\u009b\u202e\xff", `é \x1b[2J\r\n\u009b\u202e\xff`
	if got := Printable(text); got != want {
		t.Errorf("got %s", got)
	}
}
