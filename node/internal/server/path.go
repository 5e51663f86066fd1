package server

import (
	"net/http"
	"net/url"
	"strings"
)

const mapRoute = "/v1/kv/"

var keyEscaper = strings.NewReplacer("/", "%2F", ".", "%2E")

// keepEscapes routes on the path as it was sent. A ServeMux would take the name
// "%2F" for the end of the path, and would tidy the slashes and dots of a key.
func keepEscapes(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		path := r.URL.EscapedPath()
		if key, ok := strings.CutPrefix(path, mapRoute); ok {
			path = mapRoute + keyEscaper.Replace(key)
		}
		r.URL.Path, r.URL.RawPath = path, ""
		next.ServeHTTP(w, r)
	})
}

// pathText is a path parameter, still escaped.
type pathText string

func (p pathText) String() string {
	text, _ := url.PathUnescape(string(p)) // net/http has refused bad escapes
	return text
}
