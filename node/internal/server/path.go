package server

import (
	"net/http"
	"net/url"
	"strings"
)

const (
	mapRoute = "/v1/kv/"
	setRoute = "/v1/sets/"
)

// namedRoutes are those where the rest of the path is a key or a name.
var namedRoutes = []string{mapRoute, setRoute, "/v1/counters/", "/v1/max/"}

var nameEscaper = strings.NewReplacer("/", "%2F", ".", "%2E")

// keepEscapes routes on the path as it was sent. A ServeMux would take the name
// "%2F" for the end of the path, and would tidy the slashes and dots of a name.
func keepEscapes(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.URL.Path, r.URL.RawPath = escapeName(r.Method, sentPath(r.URL)), ""
		next.ServeHTTP(w, r)
	})
}

// sentPath keeps the caller's escapes. EscapedPath alone forgets them if the path also has a byte that should have been escaped.
func sentPath(u *url.URL) string {
	if u.RawPath != "" {
		return u.RawPath
	}
	return u.EscapedPath()
}

// escapeName makes one segment of the name in a path.
func escapeName(method, path string) string {
	for _, route := range namedRoutes {
		name, ok := strings.CutPrefix(path, route)
		if !ok {
			continue
		}
		if set, asksHas := strings.CutSuffix(name, "/has"); asksHas && set != "" && route == setRoute && method == http.MethodPost {
			return route + nameEscaper.Replace(set) + "/has"
		}
		return route + nameEscaper.Replace(name)
	}
	return path
}

// pathText is a path parameter, still escaped.
type pathText string

func (p pathText) String() string {
	text, _ := url.PathUnescape(string(p)) // net/http has refused bad escapes
	return text
}
