package watch

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
)

func TestAFrozenNodeEndsTheWatchWithItsCursor(t *testing.T) {
	node := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Query().Get("from") == "" { // it freezes after this first answer
			w.Header().Set("Rala-Heartbeat", "300ms")
			fmt.Fprint(w, `data: {"type": "ready", "cursor": "7.0.ab"}`+"\n\n")
			_ = http.NewResponseController(w).Flush()
		}
		<-r.Context().Done()
	}))
	defer node.Close()
	var warnings []error
	w := Watcher{
		Locator: target.Locator{API: node.URL, Timeout: 2 * time.Second},
		OnStart: func(string) {},
		OnLost:  func(err error) { warnings = append(warnings, err) },
	}
	err := w.Run(t.Context())
	if status, hint := exit.Classify(err); status != exit.Unavailable || !strings.Contains(hint, "--from 7.0.ab") {
		t.Errorf("status %d, %v, hint %q", status, err, hint)
	}
	if len(warnings) != 1 || !strings.Contains(warnings[0].Error(), "gone silent") {
		t.Errorf("the warnings are %v", warnings)
	}
}
