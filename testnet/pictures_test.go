package testnet

import (
	"bytes"
	"cmp"
	"context"
	"flag"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/rala-project/rala/node/api"
)

var (
	screenshots = flag.String("screenshots", "", "save every view of the dashboard in this `directory`")
	illustrate  = flag.Bool("illustrate", false, "rewrite docs/dashboard.png")
)

func (b *tab) emulate(width, height int64, scale float64, scheme string) {
	b.t.Helper()
	must(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{
		{Name: "prefers-color-scheme", Value: scheme}, {Name: "prefers-reduced-motion", Value: "reduce"},
	}}))
	b.do(chromedp.EmulateViewport(width, height, chromedp.EmulateScale(scale)))
	b.await(`(dispatchEvent(new Event("resize")), innerWidth)`, fmt.Sprintf("^%d$", width))
}

// photograph demands that the view fits a phone and a desktop, and saves it if that is asked for.
func (b *tab) photograph(view string) {
	b.t.Helper()
	for _, screen := range []struct {
		name  string
		width int64
		scale float64
	}{{"phone", 375, 2}, {"desktop", 1280, 1}} {
		for _, scheme := range []string{"dark", "light"} {
			b.emulate(screen.width, 800, screen.scale, scheme)
			b.await("document.documentElement.scrollWidth <= document.documentElement.clientWidth", "true")
			if *screenshots != "" {
				path := filepath.Join(*screenshots, fmt.Sprintf("%s-%s-%s.png", view, screen.name, scheme))
				must(0, os.MkdirAll(*screenshots, 0o750))
				must(0, os.WriteFile(path, must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100))), 0o600))
			}
		}
	}
}

// warmUp gives the charts of a picture some traffic to show.
func (b *tab) warmUp(r rig) {
	if *screenshots == "" && !*illustrate {
		return
	}
	for i, end := 0, time.Now().Add(24*time.Second); time.Now().Before(end); i++ {
		r.apply("r1", api.Put(fmt.Sprint("key-", i), nil), api.CounterAdd("keys", 1, ""))
		r.do(func(ctx context.Context) error { return r.holds(ctx, "r1", api.Quorum, nil) })
	}
}

// illustrate takes the README's picture.
func (b *tab) illustrate() {
	if !*illustrate {
		return
	}
	b.see(".lag", `^(up to date\n?)+$`)
	b.emulate(1200, 600, 1.5, "light")
	b.await("(document.activeElement.blur(), document.activeElement.tagName)", "BODY")
	picture := must(png.Decode(bytes.NewReader(must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100))))))
	var file bytes.Buffer
	must(0, (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&file, withPalette(picture)))
	must(0, os.WriteFile("../docs/dashboard.png", file.Bytes(), 0o600))
}

// withPalette keeps the 256 commonest colours, which makes the file a third of the size.
func withPalette(picture image.Image) image.Image {
	bounds, counts := picture.Bounds(), map[color.Color]int{}
	for y := range bounds.Dy() {
		for x := range bounds.Dx() {
			counts[picture.At(x, y)]++
		}
	}
	colours := slices.SortedFunc(maps.Keys(counts), func(a, b color.Color) int { return cmp.Compare(counts[b], counts[a]) })
	small := image.NewPaletted(bounds, colours[:min(len(colours), 256)])
	draw.Draw(small, bounds, picture, image.Point{}, draw.Src)
	return small
}
