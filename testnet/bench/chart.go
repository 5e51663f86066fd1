package main

import (
	"fmt"
	"html"
	"math"
	"slices"
	"strings"
)

// The chart's layout, in pixels.
const (
	chartWidth  = 900
	rowHeight   = 26
	headHeight  = 44
	titlesEnd   = 370
	targetLine  = 545
	perDoubling = 40
	doublings   = 4 // on each side of the target; a longer bar is clipped
	resultsEnd  = 790
)

// Middle tones can be read on a white page and on a black one.
const (
	textColour   = "#767d87"
	metColour    = "#2f8fd0"
	missedColour = "#d9730d"
)

// position returns a result's x coordinate. The scale is logarithmic, and better is always to the right.
func (v verdict) position(result float64) float64 {
	margin := math.Log2(result / v.Bound)
	if !v.AtLeast {
		margin = -margin
	}
	return targetLine + perDoubling*min(max(margin, -doublings), doublings)
}

// chart draws how far each result is from its target, with its range over the rounds.
func (r report) chart() string {
	verdicts := slices.DeleteFunc(slices.Clone(r.Targets), func(v verdict) bool { return v.Outcome == failed })
	bottom := headHeight + rowHeight*len(verdicts)
	var svg strings.Builder
	label := func(x, y int, anchor, text string) {
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="%s">%s</text>`+"\n", x, y, anchor, html.EscapeString(text))
	}
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %[1]d %[2]d" width="%[1]d" height="%[2]d" `+
		`font-family="sans-serif" font-size="13" fill="%s">`+"\n",
		chartWidth, bottom+8, textColour)
	svg.WriteString("<title>Rala's results against its targets</title>\n")
	label(targetLine-8, 14, "end", "worse than the target")
	label(targetLine+8, 14, "start", "better")
	label(resultsEnd, headHeight-10, "end", "result")
	label(resultsEnd+14, headHeight-10, "start", "target")
	for step := -doublings; step <= doublings; step++ {
		x, opacity := targetLine+perDoubling*step, 0.25
		if step == 0 {
			opacity = 1
		}
		label(x, headHeight-10, "middle", fmt.Sprint(1<<max(step, -step), times))
		fmt.Fprintf(&svg, `<path d="M%d %dV%d" stroke="%s" opacity="%g"/>`+"\n", x, headHeight-4, bottom, textColour, opacity)
	}
	for i, v := range verdicts {
		middle, colour := headHeight+rowHeight*i+rowHeight/2, missedColour
		if v.Outcome == met {
			colour = metColour
		}
		label(titlesEnd, middle+4, "end", v.Title)
		fmt.Fprintf(&svg, `<path d="M%d %dH%.1f" stroke="%s" stroke-width="14"/>`+"\n", targetLine, middle-2, v.position(v.Result.Median), colour)
		fmt.Fprintf(&svg, `<path d="M%.1f %dH%.1f" stroke="%s" stroke-width="2"/>`+"\n",
			v.position(v.Result.Least), middle+8, v.position(v.Result.Most), textColour)
		label(resultsEnd, middle+4, "end", withUnit(v.Result.Median, v.Unit))
		label(resultsEnd+14, middle+4, "start", v.boundText()+" "+v.Outcome)
	}
	return svg.String() + "</svg>\n"
}
