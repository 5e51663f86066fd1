package client_test

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet/inprocess"
)

// listed is a network of version 2 whose replica r1 may write under "r1/", and so on.
type listed struct {
	*inprocess.Network
	t *testing.T
}

func startListed(t *testing.T, replicas int) listed {
	return listed{inprocess.Options{Version: 2, Writers: protocol.ListedWriters}.Test(t, replicas), t}
}

func (n listed) sign(motion protocol.Motion) *protocol.Motion {
	motion.Charter = n.Genesis.Charter()
	must(0, motion.Sign(n.Administrator))
	return &motion
}

func (n listed) enact(motion protocol.Motion) {
	must(n.Clients[0].Service().Enact(n.t.Context(), api.Motion{File: n.sign(motion).JSON()}))
}

func (n listed) grant(to keys.Identity, name string, scopes ...protocol.Scope) {
	n.enact(protocol.Motion{Grants: []protocol.GrantTerms{{Key: to.Public(), Name: name, Scopes: scopes}}})
}

func (n listed) light(author protocol.Author) *client.Light {
	return must(client.NewLight(n.Genesis, api.Remote{URL: n.URLs[0]}, &author))
}

func (n listed) dial(identity keys.Identity) *client.Client {
	c := must(client.Dial(n.t.Context(), client.Options{Genesis: n.Genesis, Peers: n.Peers, Author: &protocol.Author{Identity: identity}}))
	n.t.Cleanup(func() { _ = c.Close() })
	return c
}

func newIdentity() keys.Identity { return must(keys.NewIdentity(rand.Reader)) }

func under(prefix string) protocol.Scope { return protocol.Scope{Prefix: prefix} }

func wantKind(t *testing.T, err, kind error, cause string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), cause) {
		t.Errorf("want %q that says %q, got %v", kind, cause, err)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestADenialNamesTheScopeAndWritesNothing(t *testing.T) {
	n, ctx, reader := startListed(t, 1), t.Context(), newIdentity()
	n.grant(reader, "reader")
	before := must(n.Clients[0].Snapshot(ctx)).Certified
	for _, c := range []*client.Client{n.Clients[0], client.New(api.Remote{URL: n.URLs[0]})} {
		err := c.Apply(ctx, api.Put("r1/k", nil), api.Put("r2/k", nil))
		wantKind(t, err, api.ErrDenied, `"r2/k" is outside the writer's scopes: it may write under "r1/"`)
	}
	wantKind(t, errorOf(n.dial(reader).At(api.Audited).Snapshot(ctx)), api.ErrDenied, "an audited read writes an empty entry")
	wantKind(t, n.dial(newIdentity()).Put(ctx, "k", nil), api.ErrDenied, "no grant")
	if after := must(n.Clients[0].Snapshot(ctx)).Certified; after != before {
		t.Errorf("the value went from %v to %v", before, after)
	}
	must(n.Clients[0].At(api.Audited).Snapshot(ctx))
}

func TestAPeerThatWasJustGrantedIsNotDenied(t *testing.T) {
	n, ctx, identity := startListed(t, 3), t.Context(), newIdentity()
	c := n.dial(identity)
	for _, prefix := range strings.Split("abcdefgh", "") {
		n.grant(identity, "dialler", under(prefix))
		must(0, c.SetAdd(ctx, prefix, "e"))
	}
}

func TestWithoutAQuorumANodeDeniesOnlyByAGrantThatItKnows(t *testing.T) {
	n := startListed(t, 2)
	stranger := n.dial(newIdentity())
	must(0, n.Clients[1].Close())
	denied := make(chan error)
	go func() { denied <- n.Clients[0].Put(t.Context(), "k", nil) }()
	err := stranger.Put(t.Context(), "k", nil)
	wantKind(t, err, api.ErrNoQuorum, "nothing was written")
	if strings.Contains(err.Error(), "may yet") {
		t.Errorf("got %v", err)
	}
	wantKind(t, <-denied, api.ErrDenied, `under "r1/"; no quorum answered`)
}

func TestALightClientFindsItsGrantsAndFollowsTheirNarrowing(t *testing.T) {
	n, ctx, identity := startListed(t, 1), t.Context(), newIdentity()
	light := n.light(protocol.Author{Identity: identity})
	wantKind(t, errorOf(light.Apply(ctx, api.Put("a/k", nil))), api.ErrDenied, "no grant")

	n.grant(identity, "sensor", under("a/"))
	n.grant(identity, "sensor", under("b/"))
	began := time.Now().Truncate(time.Millisecond)
	for _, key := range []string{"a/k", "b/k"} {
		shown := must(client.VerifyReceipt(n.Genesis, must(light.Apply(ctx, api.Put(key, nil))))).Operations[0]
		if shown.Writer != "sensor" || shown.Time.Before(began) || shown.Time.After(time.Now()) {
			t.Errorf("%s is by %q at %v", key, shown.Writer, shown.Time)
		}
	}
	wantKind(t, errorOf(light.Apply(ctx, api.Put("a/k", nil), api.Put("b/k", nil))), api.ErrDenied, "in parts")

	n.enact(protocol.Motion{
		Grants: []protocol.GrantTerms{{Key: identity.Public(), Generation: 1, Name: "sensor", Scopes: []protocol.Scope{{Prefix: "a/", AddOnly: true}}}},
		Revoke: []protocol.Revocation{{Key: identity.Public()}},
	})
	must(light.Apply(ctx, api.CounterAdd("a/c", 1, "")))
	must(light.Members(ctx))
	wantKind(t, errorOf(light.Apply(ctx, api.Put("a/k", nil))), api.ErrDenied, `only add under "a/"`)

	n.enact(protocol.Motion{Revoke: []protocol.Revocation{{Key: identity.Public(), Generation: 1}}})
	wantKind(t, errorOf(light.Apply(ctx, api.CounterAdd("a/c", 1, ""))), api.ErrDenied, "revoked")
	if sum := must(n.Clients[0].CounterGet(ctx, "a/c")); sum.Int64() != 1 {
		t.Errorf("the counter is %v", sum)
	}
}

// plainService has only the methods of release 1.
type plainService struct{ api.Service }

func TestALightClientOfRelease1WritesWithItsMotionFileOnBothVersions(t *testing.T) {
	for version := 1; version <= 2; version++ {
		n := listed{inprocess.Options{Version: version, Writers: protocol.ListedWriters}.Test(t, 1), t}
		for _, node := range []api.Service{api.Remote{URL: n.URLs[0]}, plainService{n.Clients[0].Service()}} {
			identity := newIdentity()
			author := protocol.Author{Identity: identity, Grant: must(n.sign(protocol.Motion{Writer: new(identity.Public())}).Grant())}
			receipt := must(must(client.NewLight(n.Genesis, node, &author)).Apply(t.Context(), api.Put("k", nil)))
			shown := must(client.VerifyReceipt(n.Genesis, receipt)).Operations[0]
			if shown.Writer != identity.Public().String() || (shown.Time != nil) != (version == 2) {
				t.Errorf("on version %d it is by %q at %v", version, shown.Writer, shown.Time)
			}
		}
	}
}

func TestALightClientIsDeniedIfItsMotionFileWasRevoked(t *testing.T) {
	n, identity := startListed(t, 1), newIdentity()
	grant := must(n.sign(protocol.Motion{Writer: new(identity.Public())}).Grant())
	n.enact(protocol.Motion{Revoke: []protocol.Revocation{{Key: identity.Public()}}})
	light := n.light(protocol.Author{Identity: identity, Grant: grant})
	wantKind(t, errorOf(light.Apply(t.Context(), api.Put("k", nil))), api.ErrDenied, "revoked")
}

// lagging lists no writers until it has made a quorum read.
type lagging struct {
	api.Remote
	hasRead bool
}

func (l *lagging) Snapshot(ctx context.Context, q api.Query) (api.Snapshot, error) {
	l.hasRead = q.Consistency == api.Quorum
	return l.Remote.Snapshot(ctx, q)
}

func (l *lagging) Writers(ctx context.Context) ([]api.Writer, error) {
	if !l.hasRead {
		return nil, nil
	}
	return l.Remote.Writers(ctx)
}

// falseDenier writes each entry, and says that it was denied.
type falseDenier struct{ api.Remote }

func (d falseDenier) Submit(ctx context.Context, entry api.Entry) (api.Written, error) {
	must(d.Remote.Submit(ctx, entry))
	return api.Written{}, api.Fail(api.ErrDenied, errors.New("its grant is revoked"))
}

func TestALightClientBelievesNeitherALaggingListNorADenial(t *testing.T) {
	n, ctx, author := startListed(t, 1), t.Context(), protocol.Author{Identity: newIdentity()}
	n.grant(author.Identity, "sensor", under(""))
	remote, increment := api.Remote{URL: n.URLs[0]}, api.CounterAdd("c", 1, "")
	must(must(client.NewLight(n.Genesis, &lagging{Remote: remote}, &author)).Apply(ctx, increment))
	_, err := must(client.NewLight(n.Genesis, falseDenier{remote}, &author)).Apply(ctx, increment)
	if sum := must(n.Clients[0].CounterGet(ctx, "c")); errors.Is(err, api.ErrDenied) || !errors.Is(err, api.ErrNoAnswer) || sum.Int64() != 2 {
		t.Errorf("the counter is %v after %v", sum, err)
	}
}
