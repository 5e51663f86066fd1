package terminal

import "testing"

func TestPrintableEscapesControlCharacters(t *testing.T) {
	const text, want = "é \x1b[2J\r\n\u009b\u202e\xff", `é \x1b[2J\r\n\u009b\u202e\xff`
	if got := Printable(text); got != want {
		t.Errorf("got %s", got)
	}
}

func TestColumnsLineUpBehindWideAndCombiningCharacters(t *testing.T) {
	const want = "株式会社  a\ne\u0301         b\n\\t        c\n"
	if got := formatTable([][]string{{"株式会社", "a"}, {"e\u0301", "b"}, {"\t", "c"}}); got != want {
		t.Errorf("got\n%s", got)
	}
}
