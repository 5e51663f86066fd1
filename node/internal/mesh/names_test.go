package mesh

import (
	"context"
	"fmt"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/multiformats/go-multiaddr"
	madns "github.com/multiformats/go-multiaddr-dns"
)

// zone is a DNS of TXT records, in which here.test is loopback. It never answers for silent.test.
type zone struct {
	records map[string][]string
	waiting atomic.Int32 // the lookups of silent.test that are under way
	asked   atomic.Int32
}

func useZone(t *testing.T, records map[string][]string) *zone {
	z, usual := &zone{records: records}, resolver
	resolver = must(madns.NewResolver(madns.WithDefaultResolver(z)))
	t.Cleanup(func() { resolver = usual })
	return z
}

func (z *zone) refuse(ctx context.Context, name string) error {
	if name != "silent.test" {
		return &net.DNSError{Err: "no such host", Name: name}
	}
	z.waiting.Add(1)
	defer z.waiting.Add(-1)
	<-ctx.Done()
	return ctx.Err()
}

func (z *zone) LookupIPAddr(ctx context.Context, name string) ([]net.IPAddr, error) {
	if name == "here.test" {
		return []net.IPAddr{{IP: net.IPv4(127, 0, 0, 1)}}, nil
	}
	return nil, z.refuse(ctx, name)
}

func (z *zone) LookupTXT(ctx context.Context, name string) (texts []string, _ error) {
	z.asked.Add(1)
	name = strings.TrimPrefix(name, "_dnsaddr.")
	if z.records[name] == nil {
		return nil, z.refuse(ctx, name)
	}
	for _, address := range z.records[name] {
		texts = append(texts, "dnsaddr="+address)
	}
	return texts, nil
}

func (m *Mesh) addressAt(name string) string {
	return strings.Replace(m.address(), "/ip4/127.0.0.1", "/dns4/"+name, 1)
}

func withHints(o Options, hints ...string) Options {
	for _, text := range hints {
		o.Hints = append(o.Hints, must(ParsePeer(text)))
	}
	return o
}

// nestedZone hides a peer two names deep, among records that lead nowhere, in a circle, or to no peer.
func nestedZone(t *testing.T, m *Mesh) {
	useZone(t, map[string][]string{
		"seeds.test": {"/dnsaddr/silent.test", "/dnsaddr/missing.test", "/ip4/127.0.0.1/tcp/1", "junk", "/dnsaddr/eu.test"},
		"eu.test":    {"/dnsaddr/seeds.test", "/dnsaddr/one.test/p2p/" + m.ID().String()},
		"one.test":   {m.addressAt("here.test")},
	})
}

func TestPeersComeFromTheDNS(t *testing.T) {
	one, _ := start(t, anyPort())
	two, _ := start(t, anyPort())
	nestedZone(t, one)
	m, _ := start(t, anyPort("/dnsaddr/seeds.test", two.addressAt("here.test")))
	eventually(t, "it reaches both", func() bool { return m.IsConnected(one.ID()) && m.IsConnected(two.ID()) })
}

func TestTheGenesisMayNameASeedThatKnowsTheMembers(t *testing.T) {
	seed, _ := start(t, anyPort())
	member, _ := start(t, anyPort(seed.address()))
	nestedZone(t, seed)
	for _, hint := range []string{"/dnsaddr/seeds.test", "/dnsaddr/seeds.test/p2p/" + seed.ID().String(), seed.addressAt("here.test")} {
		m, stop := start(t, withHints(anyPort(), hint), member.ID())
		eventually(t, hint+" leads to the member", func() bool { return m.IsConnected(member.ID()) })
		stop()
	}
}

func TestAnInvitationFollowsNestedNames(t *testing.T) {
	seed, _ := start(t, anyPort())
	nestedZone(t, seed)
	h := must(NewHost(anyPort().Identity))
	defer h.Close()
	for id, err := range Meet(t.Context(), h, multiaddr.StringCast("/dnsaddr/seeds.test")) {
		if id != seed.ID() || err != nil {
			t.Errorf("it meets %q: %v", id, err)
		}
		return
	}
	t.Error("it meets nobody")
}

func TestASilentDNSDoesNotHoldUpAKnownAddress(t *testing.T) {
	memberOptions := anyPort()
	member, stopMember := start(t, memberOptions)
	memberOptions.Listen = member.Addrs()
	z := useZone(t, nil)
	hints := []string{member.addressAt("silent.test"), "/dnsaddr/silent.test/p2p/" + member.ID().String(), member.address()}
	stopMember()

	o := withHints(anyPort(), hints...)
	o.Listen = nil // so that the member cannot come to it
	m, _ := start(t, o, member.ID())
	eventually(t, "it dials in vain while it waits for the DNS", func() bool { return m.LastFailure(member.ID()) != "" && z.waiting.Load() > 0 })
	member, _ = start(t, memberOptions)
	eventually(t, "it reaches the member", func() bool { return m.IsConnected(member.ID()) })
	if z.waiting.Load() == 0 {
		t.Error("it connected only once the lookups had ended")
	}
}

func TestAFailedLookupIsNamed(t *testing.T) {
	member, _ := start(t, anyPort())
	useZone(t, nil)
	m, _ := start(t, anyPort(member.addressAt("missing.test")))
	eventually(t, "it names the cause", func() bool {
		return strings.HasSuffix(m.LastFailure(member.ID()), "cannot look up missing.test: no such host")
	})
}

func TestEndlessNestingIsCutOff(t *testing.T) {
	records := map[string][]string{}
	for i := range 10 * maxLookups {
		records[fmt.Sprint(i, ".test")] = []string{fmt.Sprint("/dnsaddr/", i+1, ".test")}
	}
	z := useZone(t, records)
	err := findPeers(t.Context(), multiaddr.StringCast("/dnsaddr/0.test"), func(a peerAddress) { t.Errorf("it finds %v", a) })
	if err == nil || !strings.Contains(err.Error(), "more than 64 names") || z.asked.Load() != maxLookups {
		t.Errorf("after %d lookups: %v", z.asked.Load(), err)
	}
}
