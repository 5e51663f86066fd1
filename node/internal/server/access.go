package server

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/rala-project/rala/node/internal/web"
)

// checkAccess demands the bearer token if there is one, and refuses requests from other sites' pages. Without a token it also
// demands a Host header of loopback or of a proxy: a web page could otherwise reach the port by pointing its own DNS name at loopback.
func checkAccess(token, readToken string, proxies origins, next http.Handler) http.Handler {
	hasToken, hasReadToken := bears(token), bears(readToken)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		isProbe := r.Method == http.MethodGet && r.ContentLength == 0 && (r.URL.Path == "/healthz" || r.URL.Path == "/readyz")
		if token == "" && !IsLoopback(r.Host) && !proxies.hasHost(r.Host) {
			refuseUnread(w, r, http.StatusForbidden, "the Host header must name a loopback address, or a proxy in the setting api_origins", strangerTimeout)
			return
		}
		// The dashboard's files hold no data, so a link from anywhere opens the page, which then asks for the token.
		if served := web.Serve(w, r); served {
			return
		}
		switch {
		case isCrossOrigin(r, proxies):
			refuseUnread(w, r, http.StatusForbidden, "a request from another Origin is refused; name a proxy's in the setting api_origins", strangerTimeout)
		case readToken != "" && hasReadToken(r):
			next.ServeHTTP(w, asReadOnly(r))
		case token != "" && !isProbe && !hasToken(r):
			w.Header().Set("WWW-Authenticate", "Bearer")
			refuseUnread(w, r, http.StatusUnauthorized, "the bearer token is missing or wrong", strangerTimeout)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// bears returns a test of whether a request has this token. Its time says nothing of the token.
func bears(token string) func(*http.Request) bool {
	want := sha256.Sum256([]byte(token))
	return func(r *http.Request) bool {
		scheme, sent, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		sum := sha256.Sum256([]byte(sent))
		return strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare(sum[:], want[:]) == 1
	}
}

// isCrossOrigin reports whether a browser sent the request for another site's page. A malformed Origin counts as that.
func isCrossOrigin(r *http.Request, proxies origins) bool {
	if r.Header.Get("Sec-Fetch-Site") == "cross-site" {
		return true
	}
	text := r.Header.Get("Origin")
	if text == "" {
		return false
	}
	origin, err := url.Parse(text)
	return err != nil || origin.Host != r.Host && !proxies.has(origin.String())
}

// IsLoopback reports whether a host, with or without a port, is this machine's loopback.
func IsLoopback(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	address, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}
