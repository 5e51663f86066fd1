package main

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
)

func markdownPage(root *cobra.Command) string {
	var page strings.Builder
	fmt.Fprintf(&page, "<!-- Generated from the commands' help by `%s`. -->\n\n# Commands\n", updateCommand)
	writeMarkdown(&page, root)
	page.WriteString("\n| To | Commands |\n|---|---|\n")
	for _, section := range append(root.Groups(), &cobra.Group{Title: "Do the rest"}) {
		var links []string
		for _, command := range root.Commands() {
			if command.GroupID == section.ID && !command.Hidden {
				links = append(links, fmt.Sprintf("[%s](#rala-%[1]s)", command.Name()))
			}
		}
		fmt.Fprintf(&page, "| %s | %s |\n", strings.ToLower(strings.TrimSuffix(section.Title, ":")), strings.Join(links, ", "))
	}
	for _, command := range documented(root) {
		path := command.CommandPath()
		if command.Parent() == root {
			fmt.Fprintf(&page, "\n## %s\n", path)
		} else {
			fmt.Fprintf(&page, "\n### %s\n", path)
		}
		if synopsis(command) != path {
			fmt.Fprintf(&page, "\n`%s`\n", synopsis(command))
		}
		writeMarkdown(&page, command)
	}
	return page.String()
}

func writeMarkdown(page *strings.Builder, command *cobra.Command) {
	for _, paragraph := range paragraphs(command) {
		if isLaidOut(paragraph) {
			fmt.Fprintf(page, "\n```text\n%s\n```\n", unindented(paragraph))
		} else {
			fmt.Fprintf(page, "\n%s\n", withCodeSpans(paragraph))
		}
	}
	for i, o := range options(command) {
		if i == 0 && command.HasParent() {
			page.WriteString("\n| Flag | Meaning |\n|---|---|\n")
		} else if i == 0 {
			page.WriteString("\n| Flag of every command | Meaning |\n|---|---|\n")
		}
		fmt.Fprintf(page, "| `%s` | %s |\n", o.spelling, strings.ReplaceAll(withCodeSpans(o.meaning), "|", `\|`))
	}
	if command.Example != "" {
		fmt.Fprintf(page, "\n```console\n%s\n```\n", unindented(command.Example))
	}
}

// typed is what a user would type: a quoted command, a flag or a variable.
var typed = regexp.MustCompile("`[^`]+`|'rala [^']+'|--[a-z][a-z-]*|\\$[A-Z_]+")

func withCodeSpans(text string) string {
	return typed.ReplaceAllStringFunc(text, func(span string) string { return "`" + strings.Trim(span, "`'") + "`" })
}
