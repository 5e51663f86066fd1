package server

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// Origin is where browsers find the API through a reverse proxy.
type Origin struct{ scheme, host, port string }

var defaultPorts = map[string]string{"http": "80", "https": "443"}

// ParseOrigin reads an origin such as https://rala.example.org.
func ParseOrigin(text string) (Origin, error) {
	u, err := url.Parse(text)
	switch {
	case err != nil, defaultPorts[u.Scheme] == "", u.Hostname() == "":
		return Origin{}, fmt.Errorf("%.100q is no origin, such as https://rala.example.org", text)
	case strings.Contains(u.Host, "*"):
		return Origin{}, fmt.Errorf("%.100q has a wildcard; name each origin", text)
	case !strings.EqualFold(strings.TrimSuffix(text, "/"), u.Scheme+"://"+u.Host):
		return Origin{}, fmt.Errorf("an origin is a scheme, a host and perhaps a port, and no more: write %s://%s", u.Scheme, u.Host)
	}
	return Origin{u.Scheme, strings.ToLower(u.Hostname()), cmp.Or(u.Port(), defaultPorts[u.Scheme])}, nil
}

type origins []Origin

func (all origins) has(text string) bool {
	origin, err := ParseOrigin(text)
	return err == nil && slices.Contains(all, origin)
}

// hasHost ignores the port, which proxies often drop from the Host header. It is the name that a web page could point at loopback.
func (all origins) hasHost(header string) bool {
	host := (&url.URL{Host: header}).Hostname()
	return slices.ContainsFunc(all, func(o Origin) bool { return strings.EqualFold(o.host, host) })
}
