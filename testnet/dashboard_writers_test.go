package testnet

import (
	"context"
	"crypto/rand"
	"fmt"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// shownTime matches a time as the page spells it.
const shownTime = `\d+ \w+ \d{4}, \d\d:\d\d:\d\d`

func (r rig) enactAsFounder(m protocol.Motion) {
	r.t.Helper()
	m.Charter = r.genesis.Charter()
	must(0, m.Sign(must(keys.LoadIdentity(r.AdministratorPath()))))
	r.do(func(ctx context.Context) error {
		_, err := must(r.Client("r1")).Enact(ctx, api.Motion{File: m.JSON()})
		return err
	})
}

func newKey() keys.PublicKey { return must(keys.NewIdentity(rand.Reader)).Public() }

func TestTheDashboardShowsWhoMayWriteAndWhoWrote(t *testing.T) {
	chromium := findChromium(t)
	r := upAs(t, Shape{Replicas: 1, Observers: 1, Quorum: protocol.Majority, Version: 2, Writers: protocol.ListedWriters})
	b := openTab(t, chromium)
	b.do(chromedp.Navigate(r.url("r1") + "/#writers"))
	b.see("h1", "^2 writers have a grant.$")
	b.see(".administrators", "1 of 1 key must sign. The genesis names them")
	b.see(".writes", "none since this view opened")

	receipt := r.apply("o1", api.Put("o1/colour", []byte("green")), api.SetAdd("o1/revoked", "0A"), api.MaxPut("o1/version", 7)).Receipt
	b.see(".writes li", `^max.put\so1/version\so1 `+shownTime+`.*kv.put\so1/colour\so1 `+shownTime+`$`)

	const markup = `<img src=x onerror="alert(1)">`
	successors := []keys.PublicKey{newKey(), newKey(), newKey()}
	r.enactAsFounder(protocol.Motion{
		Grants: []protocol.GrantTerms{
			{Key: newKey(), Name: markup, Scopes: []protocol.Scope{{Prefix: "<script>\u202e/"}, {Prefix: "shared/", AddOnly: true}}},
			{Key: newKey(), Generation: 2, Name: "auditor"},
			{Key: newKey(), Scopes: []protocol.Scope{{}}},
		},
		Revoke: []protocol.Revocation{{Key: must(r.Card("o1")).PeerKey}},
	})
	r.enactAsFounder(protocol.Motion{Succession: &protocol.Succession{Replaces: []protocol.Hash{{}}, Threshold: 2, Administrators: successors}})
	b.see("h1", "^4 writers have a grant, and 1 is revoked.$")
	b.see(".grants tbody tr", `^\w{8}\s+write anywhere\s+in force\s+`+regexp.QuoteMeta(markup)+
		`\s+\w{8}\s+write under <script>U\+202E/\s+only add under shared/\s+in force\s+auditor\s+\w{8} · generation.2\s+only read\s+in force`+
		`\s+r1\s+\w{8}\s+write under r1/\s+in force\s+o1\s+\w{8}\s+write under o1/\s+revoked$`)
	b.see(".administrators", fmt.Sprintf(`in office\s+2 of 3 keys must sign. Succession \w+ named them.\s+%.8s\s%.8s\s%.8s$`,
		successors[0], successors[1], successors[2]))
	b.await(`document.querySelectorAll("main script, main img").length`, "^0$")
	b.photograph("writers")

	b.press("Objects")
	b.see(".content td", `^o1/colour\ngreen\no1\s+`+shownTime+`$`)
	b.photograph("written-by")
	b.press("Sets")
	b.see(".content td", `^0A\no1\s+`+shownTime+`$`)
	b.press("Max-registers")
	b.see(".content", `o1/version\s+7\s+o1 `+shownTime)

	b.drop(saved(t, "receipt.json", receipt))
	b.see(".verdict", `receipt holds.*r1 certified.*kv.put\so1/colour\sgreen\so1 `+shownTime)
	b.photograph("receipt")
	examples := must(filepath.Abs("../docs/examples/v2"))
	b.drop(examples+"/genesis.json", examples+"/valid-receipt-held-by-a-cut.json", examples+"/invalid-receipt-void.json")
	b.see(".verdict", `receipt holds.*shared/revoked\s0A\sbob \d+ Sept? 2026.*does not hold.*revoked writer's entry`)
}

func TestTheDashboardShowsMembersNamesAsText(t *testing.T) {
	chromium := findChromium(t)
	dir := node.Dir(t.TempDir())
	own := must(dir.CreateKeys())
	charter := protocol.Charter{
		Version: 2, Name: "registry", Quorum: protocol.Majority, Writers: protocol.OpenWriters, Threshold: 1, Administrators: []keys.PublicKey{newKey()},
		Replicas: []protocol.Card{own}, Names: map[protocol.ReplicaID]string{own.ID(): "<img src=x>\u202e"},
	}
	const long = "WWWWWWWWWWWWWWWWWWWWWWWW"
	for _, name := range []string{long + "1", long + "2", "שלום"} {
		card := protocol.Card{ReplicaKey: newKey(), PeerKey: newKey()}
		charter.Replicas, charter.Names[card.ID()] = append(charter.Replicas, card), name
	}
	must(0, dir.SetGenesis(must(protocol.NewGenesis(charter))))
	must(0, dir.SetSettings(node.Settings{Listen: []string{"/ip4/127.0.0.1/tcp/0"}, API: "127.0.0.1:0"}))
	n := must(node.Start(dir, node.Options{}))
	t.Cleanup(func() { must(0, n.Close()) })
	process, _ := dir.Process()

	b := openTab(t, chromium)
	b.do(chromedp.Navigate(process.API))
	b.see(".whereabouts", `registry / <img src=x>U\+202E`)
	b.see("h1", "no quorum: .*"+long+`….? \(\w{8}\).*`+long+`….? \(\w{8}\)`)
	b.see("h1", "\u2068שלום\u2069")
	b.see(".members tbody tr", `<img src=x>U\+202E \w{8}\smember\sthis node`)
	b.await(`document.querySelectorAll("main img").length`, "^0$")
	b.photograph("names")
	b.press("Writers")
	b.see("h1", "Anyone may write")
	b.photograph("open-writers")
}

func TestTheDashboardSaysThatItsNodeIsNotServed(t *testing.T) {
	chromium := findChromium(t)
	r := upAs(t, Shape{
		Replicas: 1, Observers: 1, Quorum: protocol.Majority, Version: 2, Writers: protocol.ListedWriters, Readers: protocol.ListedReaders,
	})
	b := openTab(t, chromium)
	b.do(chromedp.Navigate(r.url("o1")))
	b.see("h1", "is healthy")
	r.enactAsFounder(protocol.Motion{Revoke: []protocol.Revocation{{Key: must(r.Card("o1")).PeerKey}}})
	b.see("h1", "^This node may not read: .*revoked")
}
