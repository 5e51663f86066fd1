// Package web holds the dashboard's files. They have no data in them: the page asks the API for that.
package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"strings"
	"time"
)

//go:embed index.html assets
var files embed.FS

// policy lets the page load and call its own node only, and lets no string become markup or code.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types verifier"

// contentTypes is used in place of the system's table, which may lack these or have them wrong.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".mjs":  "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

// Serve answers a request for a file of the dashboard, and reports whether it was one.
func Serve(w http.ResponseWriter, r *http.Request) bool {
	name, isAsset := strings.TrimPrefix(r.URL.Path, "/"), strings.HasPrefix(r.URL.Path, "/assets/")
	isRead, isIndex := r.Method == http.MethodGet || r.Method == http.MethodHead, name == ""
	if !isRead || !isIndex && !isAsset {
		return false
	}
	if !isAsset {
		name = "index.html"
	}
	content, err := files.ReadFile(name)
	if err != nil {
		return false
	}
	header := w.Header()
	header.Set("Content-Type", contentTypes[path.Ext(name)])
	header.Set("Content-Security-Policy", policy)
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("Cache-Control", "no-cache") // otherwise a browser would keep the old scripts after an upgrade
	header.Set("ETag", fmt.Sprintf(`"%.16x"`, sha256.Sum256(content)))
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
	return true
}
