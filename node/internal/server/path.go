package server

import (
	"net/http"
	"net/url"
)

// keepEscapes routes on the path as it was sent. A ServeMux would take the name "%2F" for the end of the path.
func keepEscapes(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.URL.Path, r.URL.RawPath = r.URL.EscapedPath(), ""
		next.ServeHTTP(w, r)
	})
}

// pathText is a path parameter, still escaped.
type pathText string

func (p pathText) String() string {
	text, _ := url.PathUnescape(string(p)) // net/http has refused bad escapes
	return text
}
