package testnet

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

const (
	conductRoute = "/v1/devnet/conduct"
	// maxHold ends a partition whose maker died before it could.
	maxHold         = 30 * time.Second
	maxConductBytes = 64 << 10
)

// conduct is how a devnet's node misbehaves. A restart makes it honest again.
type conduct struct {
	Mode liar.Mode `json:"mode"`
	// Hold delays all that these peers send, as a slow network would, until the conduct changes.
	Hold []protocol.PeerKey `json:"hold,omitempty"`
	// The shares of outgoing gossip and catch-up that are lost, from 0 to 1.
	GossipLoss  float64 `json:"gossip_loss,omitempty"`
	CatchUpLoss float64 `json:"catch_up_loss,omitempty"`
}

type faults struct {
	liar   *liar.Liar
	routes *http.ServeMux

	mu      sync.Mutex
	conduct conduct
	holding context.Context // ends with the conduct's hold
	release context.CancelFunc
}

// NewFaults returns the switches that a devnet's commands flip in a running node.
func NewFaults() node.Faults {
	f := &faults{routes: http.NewServeMux(), release: func() {}}
	f.set(conduct{Mode: liar.Honest})
	f.routes.HandleFunc("GET "+conductRoute, f.serveConduct)
	f.routes.HandleFunc("PUT "+conductRoute, f.serveConduct)
	f.routes.HandleFunc("GET "+nodesRoute, listNodes)
	f.routes.HandleFunc("POST "+nodesRoute+"/{name}/{action}", actOnNode)
	f.routes.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		api.Refuse(w, http.StatusNotFound, fmt.Sprintf("a devnet's node has no route for %s %.200q", r.Method, r.URL.Path))
	})
	return f
}

func (f *faults) set(c conduct) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.release()
	f.conduct = c
	f.holding, f.release = context.WithTimeout(context.Background(), maxHold)
}

func (f *faults) get() (conduct, context.Context) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.conduct, f.holding
}

func (f *faults) Attach(o protocol.Options, peer *protocol.Peer) (err error) {
	f.liar, err = liar.New(o, peer)
	return err
}

func (f *faults) Rewrite(e protocol.Envelope) []protocol.Packet {
	c, _ := f.get()
	if e.Route.IsGossip() && rand.Float64() < c.GossipLoss || e.Route == protocol.RouteCatchUp && rand.Float64() < c.CatchUpLoss {
		return nil
	}
	f.liar.Mode = c.Mode
	return f.liar.Rewrite(e)
}

func (f *faults) Relays() bool {
	c, _ := f.get()
	return c.Mode.Relays()
}

func (f *faults) Delay(ctx context.Context, from protocol.PeerKey) {
	for c, holding := f.get(); slices.Contains(c.Hold, from) && holding.Err() == nil && ctx.Err() == nil; c, holding = f.get() {
		select {
		case <-holding.Done():
		case <-ctx.Done():
		}
	}
}

func (f *faults) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	f.routes.ServeHTTP(w, r)
}

func (f *faults) serveConduct(w http.ResponseWriter, r *http.Request) {
	if r.Method == http.MethodPut {
		var c conduct
		err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxConductBytes)).Decode(&c)
		if err == nil {
			_, err = liar.ParseMode(string(c.Mode))
		}
		if err != nil {
			api.Refuse(w, http.StatusBadRequest, err.Error())
			return
		}
		f.set(c)
	}
	c, _ := f.get()
	reply(w, c)
}

func getConduct(ctx context.Context, client api.Remote) (conduct, error) {
	return api.Call[conduct, conduct](ctx, client, http.MethodGet, conductRoute, nil)
}

func changeConduct(ctx context.Context, client api.Remote, change func(*conduct)) error {
	c, err := getConduct(ctx, client)
	if err == nil {
		change(&c)
		_, err = api.Call[conduct](ctx, client, http.MethodPut, conductRoute, &c)
	}
	return err
}

// Misbehave sets how a running node behaves, until it restarts.
func (d *Devnet) Misbehave(ctx context.Context, name string, mode liar.Mode) error {
	client, err := d.Client(name)
	if err != nil {
		return err
	}
	return changeConduct(ctx, client, func(c *conduct) { c.Mode = mode })
}
