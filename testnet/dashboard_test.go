package testnet

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

func (r rig) apply(through string, operations ...api.Operation) (written api.Written) {
	r.t.Helper()
	r.do(func(ctx context.Context) (err error) {
		written, err = must(r.Client(through)).Apply(ctx, api.Batch{Operations: operations, Receipt: true})
		return err
	})
	return written
}

func saved(t *testing.T, name string, content []byte) string {
	path := filepath.Join(t.TempDir(), name)
	must(0, os.WriteFile(path, content, 0o600))
	return path
}

func TestTheDashboardShowsAForkHeal(t *testing.T) {
	chromium := findChromium(t)
	r := up(t, 3, 1)
	b := openTab(t, chromium)
	b.do(chromedp.Navigate(r.url("r1")))
	b.see("h1", "is healthy")
	b.see(".members tbody tr", `r3 \w+\smember.*s1 \w+\sspare`)
	b.photograph("start")
	b.warmUp(r)
	b.press("Write something")
	b.see(".devnet", "Added 1")
	b.see(".gauge", `Operations.*peak [\d.]*[1-9].*Write latency\s+[\d.,]+ ms`)

	b.press("Make it lie: r3")
	b.see(".members tbody tr", `s1 \w+\smember.*r3 \w+\sevicted`)
	b.see(".stop .event", "joined.*s1.promoted")
	b.see(".stop .event", "r3.evicted")
	b.await(`[".fork", ".stop.upper", ".stop.lower", ".stave .lie"].every((part) => document.querySelector(part))`, "true")
	b.see(".health", "is healthy.*r3 was caught lying")
	b.illustrate()
	b.photograph("overview")
	b.do(chromedp.Focus(chromedp.CSS(`.stop[tabindex="0"]`)), chromedp.KeyEvent(kb.Home))
	b.see(".caption", "genesis.*r1, r2 and r3")

	b.press("see the proof")
	b.see(".proof", "r3 signed two values.*could not have signed both")
	b.press("Verify here")
	b.see(".verdict", "The proof holds")
	b.press("Download")
	var downloaded []string
	r.await(func(context.Context) error {
		downloaded, _ = filepath.Glob(filepath.Join(b.downloads, "proof-*.json"))
		if len(downloaded) == 0 {
			return errors.New("no proof was downloaded")
		}
		return nil
	})
	file := must(os.ReadFile(downloaded[0]))
	signature := must(protocol.ParseProof(file)).Statements[0].Signature
	intact := hex.AppendEncode(nil, signature[:])
	signature[0] ^= 1
	damaged := bytes.Replace(file, intact, hex.AppendEncode(nil, signature[:]), 1)
	b.drop(saved(t, "proof.json", file), saved(t, "damaged.json", damaged), saved(t, "receipt.json", r.apply("r2", api.SetAdd("revoked", "0A")).Receipt))
	b.see(".verdict", `proof holds.*proof.json.*r3 signed.*does not hold.*damaged.json.*signature.*receipt holds.*set.add\srevoked\s0A`)
	b.photograph("proofs")
}

func TestTheDashboardShowsStoredTextAsText(t *testing.T) {
	chromium := findChromium(t)
	r := up(t, 1, 0)
	b := openTab(t, chromium)
	const markup = `<script>document.title="run"</script>`
	operations := []api.Operation{
		api.Put(markup, []byte(`<img src=x onerror="alert(1)">`)), api.Put("config/colour", []byte("green")),
		api.Put("config/motd", []byte("Zoë says\nשלום")),
		api.Put("files/\u202egnp.exe", []byte("\xff\x00\x89PNG")), api.Put("notes", bytes.Repeat([]byte("and so on "), 100_000)),
		api.CounterAdd("large", math.MaxInt64, ""), api.CounterAdd("large", math.MaxInt64, ""),
		api.MaxPut("version", -7), api.SetAdd("\xfe", "binary name"),
	}
	for i := range 60 {
		operations = append(operations, api.SetAdd("revoked", fmt.Sprintf("serial-%02d", i)))
	}
	r.apply("r1", operations...)
	b.do(chromedp.Navigate(r.url("r1") + "/#objects"))
	b.see(".content td:not(.by)",
		regexp.QuoteMeta(markup+"\n<img src=x")+`.*Zoë says\\nשלום.*files/U\+202Egnp.exe.*6 bytes ff 00 89.*and so on …`)
	b.await(`document.querySelectorAll("main script, main img").length + document.title`, "^0Healthy")
	b.photograph("objects")

	b.see(".content td.by", `^(\w{8}\s+`+shownTime+`\n?){5}$`) // an open writer has a key, and no name
	b.enter("input", "config/c")
	b.see(".content td:not(.by)", "^config/colour\ngreen$")
	r.apply("r1", api.Put("config/colour", []byte("blue")))
	b.see(".content td:not(.by)", "^config/colour\nblue$")
	b.press("Counters")
	b.see(".content", "18,446,744,073,709,551,614")
	b.press("Max-registers")
	b.see(".content", "version.*-7")
	b.press("Sets")
	b.press("1 byte fe")
	b.see(".content td:not(.by)", "^binary name$")
	b.press("revoked")
	b.see(".content td:not(.by)", "^serial-00.*serial-49$")
	b.press("Next page")
	b.see(".content td:not(.by)", "^serial-50.*serial-59$")
	b.photograph("sets")

	b.excuse("TrustedHTML")
	b.await(`(() => { try { document.body.innerHTML = "markup" } catch (error) { return error } })()`, "TrustedHTML")
}

func TestTheDashboardOutlivesItsNode(t *testing.T) {
	chromium := findChromium(t)
	r := up(t, 3, 1)
	b := openTab(t, chromium)
	b.do(chromedp.Navigate(r.url("r1")))
	b.excuse("Failed to load resource: (net::ERR_|.*status of 409)")
	b.press("Kill r3")
	b.see("h1", "serves, but r3 is out of reach")
	b.press("Make it lie: r2")
	b.see(".devnet", "One liar cannot fork")
	b.press("Kill r1")
	b.await("location.origin", "^"+r.url("r2")+"$")
	b.see("h1", "no quorum: r1 and r3 are out of reach")
	b.photograph("no-quorum")
	b.press("Start r1")
	b.press("Start r3")
	b.see("h1", "is healthy")

	must(0, r.Kill("r2"))
	b.see(".health", "r2 does not answer.*Look through r1, r3, s1")
	b.photograph("no-answer")
	r.restart("r2")
	b.see("h1", "is healthy")
	r.awaitMembers([]string{"r1", "r2", "r3"})
	b.press("Make it lie: r2")
	b.see(".health", "is healthy.*only follows now.*r2 was caught lying")
	b.see(".stop .event", "joined.*s1.promoted")
	b.photograph("evicted")
}

func TestTheDashboardNoticesMembersThatAreConnectedAndSilent(t *testing.T) {
	chromium := findChromium(t)
	r := up(t, 2, 0)
	b := openTab(t, chromium)
	b.do(chromedp.Navigate(r.url("r1")))
	b.see("h1", "is healthy")
	r.do(func(ctx context.Context) error { return r.Misbehave(ctx, "r2", liar.Silent) })
	b.see("h1", "no quorum: r2 is not signing")
	b.see(".members tbody tr", `r2 \w+\smember\snot signing.*left proposals unsigned`)
	b.photograph("not-signing")
	r.do(func(ctx context.Context) error { return r.Misbehave(ctx, "r2", liar.Honest) })
	b.see("h1", "is healthy")
}

func TestTheDashboardNamesACopyAMemberThatCannotSignAndARetiredOne(t *testing.T) {
	chromium := findChromium(t)
	r := up(t, 3, 0)
	r.apply("r3", api.SetAdd("s", "one"))
	must(0, r.Kill("r3"))
	copied := node.Dir(filepath.Join(t.TempDir(), "copy"))
	must(0, os.CopyFS(string(copied), os.DirFS(string(r.nodeDir("r3")))))
	r.restart("r3")
	r.awaitSeen("r1", "r3", signs)
	twin := must(node.Start(copied, node.Options{Override: func(s *node.Settings) { s.Listen, s.API = nil, node.DefaultAPI }}))
	defer twin.Close()

	b := openTab(t, chromium)
	process, _ := copied.Process()
	b.excuse("status of 404") // no devnet started it
	b.do(chromedp.Navigate(process.API))
	b.see(".health", "runs twice, so this copy will never sign again.*left the network")
	b.photograph("the-copy")
	b.do(chromedp.Navigate(r.url("r1")))
	b.see("h1", "serves, but two copies of r3 ran at once")
	b.photograph("copied")

	must(0, r.Kill("r3"))
	must(0, os.RemoveAll(filepath.Join(string(r.nodeDir("r3")), "db")))
	r.restart("r3")
	b.see(".health", "serves, but r3 is not signing.*sees 2 sign.*One more failure")
	b.see(".members tbody tr", `r3 \w+\smember\snot signing.*database is gone`)
	b.photograph("refusing")

	remote, status := must(r.Client("r1")), must(must(r.Client("r3")).Status(t.Context()))
	removal := must(r.genesis.NewChange(status.Parent, []protocol.Mark{protocol.Remove(status.ID)}, must(keys.LoadIdentity(r.AdministratorPath()))))
	must(remote.Submit(t.Context(), api.Entry{Header: removal.Header, Body: removal.Body}))
	b.see(".members tbody tr", `r3 \w+\sretired`)
	b.see(".stop .event", "r3.retired")
	b.see("h1", "is healthy")
}

func TestTheDashboardTakesATokenAndVerifiesWithoutWebCrypto(t *testing.T) {
	chromium := findChromium(t)
	url := startGuarded(t)
	b := openTab(t, chromium)
	b.excuse("status of 401")
	b.do(chromedp.Navigate(strings.Replace(url, "127.0.0.1", privateName, 1)))
	b.await("crypto.subtle", "undefined")
	b.enter("input", "not the token")
	b.see("[role=alert]", "refused")
	b.photograph("token")
	b.enter("input", theToken)
	b.see("h1", "is healthy")
	b.do(chromedp.Reload())
	b.see(".members tbody tr", "this node")
	b.see("button", "^$")
	b.photograph("no-devnet")
	b.press("Writers")
	b.see(".lead", "Anyone may write.*version 1.*export")
	b.see(".writes", "none since this view opened")

	examples := must(filepath.Abs("../docs/examples"))
	valid, invalid := must(filepath.Glob(examples+"/valid-*")), must(filepath.Glob(examples+"/invalid-*"))
	b.drop(valid[0])
	b.see(".verdict", "does not hold.*another network")
	b.drop(append(valid, examples+"/genesis.json")...)
	b.see(".verdict h3", fmt.Sprintf(`^(The \w+ holds.\n?){%d}$`, len(valid)))
	b.drop(invalid...)
	b.see(".verdict h3", fmt.Sprintf(`^(It does not hold.\n?){%d}$`, len(invalid)))
}
