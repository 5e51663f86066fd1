package testnet

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
)

// privateName is loopback under a name that the browser does not trust, as it would not a private address.
const privateName = "node.test"

// A tab is a page in a real Chromium.
type tab struct {
	t         *testing.T
	ctx       context.Context
	downloads string
	excused   atomic.Pointer[regexp.Regexp]
}

func findChromium(t *testing.T) string {
	if testing.Short() {
		t.Skip("a browser is too slow for -short")
	}
	if path := os.Getenv("RALA_CHROMIUM"); path != "" {
		return path
	}
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skip("there is no chromium on PATH; install it, or name a browser in RALA_CHROMIUM")
	return ""
}

// openTab fails the test on any error or warning in the console. Open it after the nodes, so that it closes before them.
func openTab(t *testing.T, chromium string) *tab {
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.ExecPath(chromium), chromedp.DisableGPU, chromedp.Flag("hide-scrollbars", true), chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP "+privateName+" 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	allocator, stop := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	b := &tab{t: t, ctx: ctx, downloads: t.TempDir()}
	var listening sync.WaitGroup
	t.Cleanup(func() {
		closeTab()
		stop()
		listening.Wait()
	})
	if err := chromedp.Do(ctx); err != nil { // the browser lives as long as the context of its first step
		t.Fatal(err)
	}
	messages := chromedp.Console(ctx)
	listening.Go(func() {
		for m, err := range messages {
			if err != nil && ctx.Err() == nil {
				t.Errorf("cannot read the console: %v", err)
			}
			isComplaint := m.IsException() || m.Type == chromedp.ConsoleError || m.Type == chromedp.ConsoleWarning
			if excused := b.excused.Load(); isComplaint && (excused == nil || !excused.MatchString(m.Text)) {
				t.Errorf("the console has %s (%s:%d)", m, m.URL, m.Line+1)
			}
		}
	})
	must(chromedp.CallBrowser(ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: b.downloads}))
	b.do(chromedp.EmulateViewport(1280, 900))
	return b
}

// excuse lets the console complain so from now on.
func (b *tab) excuse(pattern string) { b.excused.Store(regexp.MustCompile(pattern)) }

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

// await waits until a script's text matches a regular expression.
func (b *tab) await(script, pattern string) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	want := regexp.MustCompile("(?s)" + pattern)
	if err := Await(ctx, func() error {
		text, err := chromedp.Run(ctx, chromedp.Evaluate[string]("String("+script+")"))
		if err == nil && !want.MatchString(text) {
			err = fmt.Errorf("%s is %q, which does not match %q", script, text, pattern)
		}
		return err
	}); err != nil {
		b.t.Fatal(err)
	}
}

// see waits until the text of what a selector finds, a line for each, matches.
func (b *tab) see(selector, pattern string) {
	b.t.Helper()
	b.await(fmt.Sprintf(`[...document.querySelectorAll(%q)].map((e) => e.innerText ?? e.textContent).join("\n")`, selector), pattern)
}

// press works the link or button of this name by keyboard, once it is there and enabled.
func (b *tab) press(name string) {
	b.t.Helper()
	b.await(fmt.Sprintf(`((e) => (e?.focus(), e === document.activeElement))([...document.querySelectorAll("a, button:not([aria-disabled])")]
		.find((e) => (e.ariaLabel ?? e.textContent).startsWith(%q)))`, name), "true")
	b.do(chromedp.KeyEvent("\r"))
}

func (b *tab) enter(selector, text string) {
	b.t.Helper()
	b.do(chromedp.SendKeys(chromedp.CSS(selector), text+"\r"))
}

// drop drags files onto the page, as from a file manager.
func (b *tab) drop(paths ...string) {
	data := &input.DragData{Items: []*input.DragDataItem{}, Files: paths, DragOperationsMask: 1}
	for _, step := range []input.DispatchDragEventType{"dragEnter", "dragOver", "drop"} {
		must(chromedp.Call(b.ctx, input.DispatchDragEvent, input.DispatchDragEventParams{Type: step, X: 200, Y: 200, Data: data}))
	}
}
