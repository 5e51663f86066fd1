package main

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"
)

var relativeLink = regexp.MustCompile(`\]\(([^):#]+)[)#]`)

// The recipes for contributors link to the files that they name, so moving one fails here.
func TestTheFilesThatTheDocsLinkToExist(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	for _, page := range append(pages, "../../README.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, link := range relativeLink.FindAllStringSubmatch(string(text), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), link[1])); err != nil {
				t.Errorf("%s: %v", filepath.Base(page), err)
			}
		}
	}
}
