package server

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/web"
)

// guard demands the token if there is one. If not, it keeps out web pages, which
// can reach a loopback port from the user's browser, directly or by pointing their own name at it.
func guard(token string, next http.Handler) http.Handler {
	want := sha256.Sum256([]byte(token))
	hasToken := func(r *http.Request) bool {
		scheme, sent, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		sum := sha256.Sum256([]byte(sent))
		return strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare(sum[:], want[:]) == 1
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		origin, err := url.Parse(r.Header.Get("Origin"))
		isProbe := r.Method == http.MethodGet && (r.URL.Path == "/healthz" || r.URL.Path == "/readyz")
		switch {
		case token == "" && !IsLoopback(r.Host):
			api.Refuse(w, http.StatusForbidden, "the Host header must name a loopback address")
		case web.Serve(w, r):
			// The dashboard's files hold no data, so a link from anywhere opens the page, which then asks for the token.
		case err != nil || origin.String() != "" && origin.Host != r.Host || r.Header.Get("Sec-Fetch-Site") == "cross-site":
			api.Refuse(w, http.StatusForbidden, "a request from another Origin is refused")
		case token != "" && !isProbe && !hasToken(r):
			w.Header().Set("WWW-Authenticate", "Bearer")
			api.Refuse(w, http.StatusUnauthorized, "the bearer token is missing or wrong")
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// IsLoopback reports whether a host, with or without a port, is this machine's loopback.
func IsLoopback(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	address, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}
