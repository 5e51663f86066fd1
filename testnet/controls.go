package testnet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// A detached devnet has no process but its nodes, so each of them serves the dashboard's buttons that kill, start and fork.

const (
	nodesRoute = "/v1/devnet/nodes"
	// devnetVariable tells a node which devnet started it. Only such a node serves the controls,
	// because it starts others by running its own executable, which is then known to be rala.
	devnetVariable = "RALA_DEVNET"
	controlTimeout = 30 * time.Second
)

var errUnmanaged = errors.New("no devnet started this node, so it cannot act on the others; start it with `rala devnet start`")

// processInfo is the part of a [Node] that is known without asking it.
type processInfo struct {
	Name string             `json:"name"`
	ID   protocol.ReplicaID `json:"id"`
	PID  int                `json:"pid"`
	API  string             `json:"api"`
}

func openOwnDevnet() (*Devnet, error) {
	dir := os.Getenv(devnetVariable)
	if dir == "" {
		return nil, errUnmanaged
	}
	d, err := Open(dir)
	if err == nil {
		d.Attached = isAttachedNode()
	}
	return d, err
}

func (d *Devnet) processes() (all []processInfo) {
	for _, p := range d.peers {
		process, _ := d.nodeDir(p.Name).Process()
		all = append(all, processInfo{p.Name, p.Card.ID(), process.PID, process.API})
	}
	return all
}

func listNodes(w http.ResponseWriter, _ *http.Request) {
	d, err := openOwnDevnet()
	if err != nil {
		api.Refuse(w, http.StatusNotFound, err.Error())
		return
	}
	writeJSON(w, d.processes())
}

func actOnNode(w http.ResponseWriter, r *http.Request) {
	d, err := openOwnDevnet()
	var name string
	if err == nil {
		name, err = d.Find(r.PathValue("name"))
	}
	if err != nil {
		api.Refuse(w, http.StatusNotFound, err.Error())
		return
	}
	// A page that closes must not leave the work half done.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), controlTimeout)
	defer cancel()
	switch action := r.PathValue("action"); action {
	case "kill":
		if process, _ := d.nodeDir(name).Process(); process.PID == os.Getpid() {
			d.killSelf(w, name)
			return
		}
		err = d.Kill(name)
	case "start":
		err = d.Start(ctx, name)
	case "fork":
		err = d.withLock(ctx, func() error {
			_, err := d.Fork(ctx, name, "", [2]string{})
			return err
		})
	default:
		api.Refuse(w, http.StatusNotFound, fmt.Sprintf("%.40q is no action; they are kill, start and fork", action))
		return
	}
	if err != nil {
		api.Refuse(w, http.StatusConflict, err.Error())
		return
	}
	writeJSON(w, d.processes())
}

// killSelf answers first, so that the page can move to a node that is left.
func (d *Devnet) killSelf(w http.ResponseWriter, name string) {
	nodes := d.processes()
	own := &nodes[slices.IndexFunc(nodes, func(s processInfo) bool { return s.Name == name })]
	own.PID, own.API = 0, ""
	if !slices.ContainsFunc(nodes, func(s processInfo) bool { return s.API != "" }) {
		api.Refuse(w, http.StatusConflict, name+" is the last node that runs, and none would be left to start it; use `rala devnet down`")
		return
	}
	writeJSON(w, nodes)
	_ = http.NewResponseController(w).Flush()
	_ = d.Kill(name)
}

// writeJSON sets Content-Length, so that the answer is complete even if the handler then kills its own process.
func writeJSON[T []processInfo | faultConfig](w http.ResponseWriter, document T) {
	body, _ := json.Marshal(document) // these types cannot fail to encode
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	_, _ = w.Write(body)
}
