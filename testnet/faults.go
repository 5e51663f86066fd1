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
	faultsRoute = "/v1/devnet/conduct"
	// maxHold ends a partition even if the command that made it has died.
	maxHold             = 30 * time.Second
	maxFaultConfigBytes = 64 << 10
)

// faultConfig is how a devnet's node misbehaves. A restart makes it honest again.
type faultConfig struct {
	Mode liar.Mode `json:"mode"`
	// Hold delays all that these peers send, as a slow network would, until the configuration changes.
	Hold []protocol.PeerKey `json:"hold,omitempty"`
	// The shares of outgoing gossip and catch-up that are lost, from 0 to 1.
	GossipLoss  float64 `json:"gossip_loss,omitempty"`
	CatchUpLoss float64 `json:"catch_up_loss,omitempty"`
}

type faults struct {
	liar   *liar.Liar
	routes *http.ServeMux

	mu      sync.Mutex
	config  faultConfig
	holding context.Context // ends when the configuration changes, or after maxHold
	endHold context.CancelFunc
}

// NewFaults returns the switches that a devnet's commands flip in a running node.
//
// Deprecated: This is exported only for the command line. Use [Devnet.Misbehave].
func NewFaults() node.Faults {
	f := &faults{routes: http.NewServeMux(), endHold: func() {}}
	f.set(faultConfig{Mode: liar.Honest})
	f.routes.HandleFunc("GET "+faultsRoute, f.serveConfig)
	f.routes.HandleFunc("PUT "+faultsRoute, f.serveConfig)
	f.routes.HandleFunc("GET "+nodesRoute, listNodes)
	f.routes.HandleFunc("POST "+nodesRoute+"/{name}/{action}", actOnNode)
	f.routes.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		api.Refuse(w, http.StatusNotFound, fmt.Sprintf("a devnet's node has no route for %s %.200q", r.Method, r.URL.Path))
	})
	return f
}

func (f *faults) set(c faultConfig) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.endHold()
	f.config = c
	f.holding, f.endHold = context.WithTimeout(context.Background(), maxHold)
}

func (f *faults) get() (faultConfig, context.Context) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.config, f.holding
}

func (f *faults) Attach(o protocol.Options, peer *protocol.Peer) (err error) {
	f.liar, err = liar.New(o, peer)
	return err
}

func (f *faults) Rewrite(e protocol.Envelope) []protocol.Packet {
	c, _ := f.get()
	switch {
	case e.Route.IsGossip() && rand.Float64() < c.GossipLoss:
		return nil
	case e.Route == protocol.RouteCatchUp && rand.Float64() < c.CatchUpLoss:
		return nil
	}
	f.liar.Mode = c.Mode
	return f.liar.Rewrite(e)
}

// Tick runs on the peer's goroutine, as Rewrite does.
func (f *faults) Tick() {
	c, _ := f.get()
	f.liar.Mode = c.Mode
	f.liar.Tick()
}

func (f *faults) Relays() bool {
	c, _ := f.get()
	return c.Mode.Relays()
}

func (f *faults) Delay(ctx context.Context, from protocol.PeerKey) {
	for ctx.Err() == nil {
		c, holding := f.get()
		if !slices.Contains(c.Hold, from) || holding.Err() != nil {
			return
		}
		select {
		case <-holding.Done():
		case <-ctx.Done():
		}
	}
}

func (f *faults) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	f.routes.ServeHTTP(w, r)
}

func (f *faults) serveConfig(w http.ResponseWriter, r *http.Request) {
	if r.Method == http.MethodPut {
		var c faultConfig
		err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxFaultConfigBytes)).Decode(&c)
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
	writeJSON(w, c)
}

func getFaults(ctx context.Context, client api.Remote) (faultConfig, error) {
	return api.Call[faultConfig, faultConfig](ctx, client, http.MethodGet, faultsRoute, nil)
}

func changeFaults(ctx context.Context, client api.Remote, change func(*faultConfig)) error {
	c, err := getFaults(ctx, client)
	if err == nil {
		change(&c)
		_, err = api.Call[faultConfig](ctx, client, http.MethodPut, faultsRoute, &c)
	}
	return err
}

// Misbehave sets how a running node behaves, until it restarts.
func (d *Devnet) Misbehave(ctx context.Context, name string, mode liar.Mode) error {
	client, err := d.Client(name)
	if err != nil {
		return err
	}
	return changeFaults(ctx, client, func(c *faultConfig) { c.Mode = mode })
}
