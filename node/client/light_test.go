package client_test

import (
	"context"
	"errors"
	"testing"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet/inprocess"
)

func TestALightClientsPutWinsAndItFollowsTheMembers(t *testing.T) {
	n, ctx := inprocess.Test(t, 3), t.Context()
	light := must(client.NewLight(n.Genesis, api.Remote{URL: n.URLs[0]}, nil))
	for range 3 {
		must(0, n.Clients[1].Put(ctx, "k", []byte("old")))
	}
	receipt := must(light.Apply(ctx, api.Put("k", []byte("new"))))
	if value := must(n.Clients[1].Get(ctx, "k")); string(value) != "new" || len(must(client.VerifyReceipt(n.Genesis, receipt)).Operations) != 1 {
		t.Errorf("the key has %q", value)
	}

	leaving := must(n.Clients[2].Service().Status(ctx)).ID
	change := must(n.Genesis.NewChange(nil, []protocol.Mark{protocol.Remove(leaving)}, n.Administrator))
	must(n.Clients[0].Service().Submit(ctx, api.Entry{Header: change.Header}))
	if members := must(light.Members(ctx)); len(members) != 2 || members[0] == leaving || members[1] == leaving {
		t.Errorf("the members are %v", members)
	}
}

// cheat writes the first entry, and answers for the others as it likes.
type cheat struct {
	api.Service
	first []byte
	lie   func(first []byte) []byte
}

func (c *cheat) Submit(ctx context.Context, entry api.Entry) (api.Written, error) {
	if c.first != nil {
		return api.Written{Receipt: c.lie(c.first)}, nil
	}
	written, err := c.Service.Submit(ctx, entry)
	c.first = written.Receipt
	return written, err
}

func TestALightClientBelievesNoNodeThatDropsItsWrite(t *testing.T) {
	n, other := inprocess.Test(t, 1), inprocess.Test(t, 1)
	increment := api.CounterAdd("c", 1, "")
	for name, lie := range map[string]func([]byte) []byte{
		"no receipt":            func([]byte) []byte { return nil },
		"the last one's":        func(first []byte) []byte { return first },
		"another network's one": func([]byte) []byte { return must(other.Clients[0].ApplyWithReceipt(t.Context(), increment)) },
	} {
		light := must(client.NewLight(n.Genesis, &cheat{Service: n.Clients[0].Service(), lie: lie}, nil))
		must(light.Apply(t.Context(), increment))
		if _, err := light.Apply(t.Context(), increment); !errors.Is(err, client.ErrBadReceipt) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

type denier struct{ api.Service }

func (d denier) Submit(ctx context.Context, entry api.Entry) (api.Written, error) {
	must(d.Service.Submit(ctx, entry))
	return api.Written{}, api.Fail(api.ErrOverloaded, errors.New("try again"))
}

func TestALightClientBelievesNoNodeThatDeniesItsWrite(t *testing.T) {
	n := inprocess.Test(t, 1)
	_, err := must(client.NewLight(n.Genesis, denier{n.Clients[0].Service()}, nil)).Apply(t.Context(), api.CounterAdd("c", 1, ""))
	if errors.Is(err, api.ErrOverloaded) || !errors.Is(err, api.ErrNoAnswer) {
		t.Errorf("got %v", err)
	}
}
