package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

// manPage leaves the date and the version for packaging/build to fill in.
func manPage(root *cobra.Command) string {
	var page strings.Builder
	fmt.Fprintf(&page, ".\\\" Generated from the commands' help by `%s`.\n", updateCommand)
	page.WriteString(".TH RALA 1 @DATE@ \"rala @VERSION@\"\n.nh\n.ad l\n")
	fmt.Fprintf(&page, ".SH NAME\nrala \\- %s\n", roff(root.Short))
	page.WriteString(".SH SYNOPSIS\n.B rala\nCOMMAND [ARGUMENT...] [FLAG...]\n.SH DESCRIPTION\n")
	writeRoff(&page, root)
	page.WriteString(".SH COMMANDS\n")
	for _, command := range documented(root) {
		fmt.Fprintf(&page, ".SS %s\n", roff(synopsis(command)))
		writeRoff(&page, command)
	}
	page.WriteString(".SH SEE ALSO\nThe manual, which the Debian package puts in\n.IR /usr/share/doc/rala .\n")
	return page.String()
}

func writeRoff(page *strings.Builder, command *cobra.Command) {
	laidOut := func(text string) { fmt.Fprintf(page, ".RS 2\n.nf\n%s\n.fi\n.RE\n", roff(unindented(text))) }
	for i, paragraph := range paragraphs(command) {
		if i > 0 {
			page.WriteString(".PP\n")
		}
		if isLaidOut(paragraph) {
			laidOut(paragraph)
		} else {
			fmt.Fprintln(page, roff(paragraph))
		}
	}
	for _, o := range options(command) {
		fmt.Fprintf(page, ".TP\n\\fB%s\\fR\n%s\n", roff(o.spelling), roff(o.meaning))
	}
	if command.Example != "" {
		page.WriteString(".PP\nFor example:\n")
		laidOut(command.Example)
	}
}

// roff keeps text from being read as a request, and keeps what users would paste from being typeset.
func roff(text string) string {
	escapes := strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "~", `\(ti`, "…", "...", "\n.", "\n\\&.")
	return escapes.Replace("\n" + text)[1:]
}
