package compat

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"
)

const genesisFile = "net/genesis.json"

// network is a devnet whose nodes the test starts itself, each with the release of its choice.
type network struct {
	t       *testing.T
	workDir string
	nodes   map[string]*node
}

// found makes a devnet of version 1 on loopback, and leaves it stopped. Its nodes are r1…, s1… and o1….
func found(t *testing.T, release binary, replicas, spares, observers int) *network {
	t.Helper()
	return foundVersion(t, release, 1, replicas, spares, observers)
}

func foundVersion(t *testing.T, release binary, version, replicas, spares, observers int) *network {
	t.Helper()
	w := &network{t: t, workDir: t.TempDir(), nodes: map[string]*node{}}
	up := fmt.Sprintf("devnet up --detach --replicas %d --spares %d --observers %d", replicas, spares, observers)
	if release == newRala {
		up += fmt.Sprint(" --format ", version)
	}
	w.run(release, up)
	w.run(release, "devnet down")
	for prefix, count := range map[string]int{"r": replicas, "s": spares, "o": observers} {
		for i := range count {
			name := fmt.Sprint(prefix, i+1)
			w.nodes[name] = newNode(t, w.workDir, filepath.Join("net", name))
		}
	}
	return w
}

// devnet stands for the whole network in a command, which can then name nodes, and signs as the administrator.
func (w *network) devnet(release binary) *node {
	return &node{t: w.t, workDir: w.workDir, dir: "net", release: release}
}

func (w *network) run(release binary, line string) {
	w.t.Helper()
	w.devnet(release).run(line)
}

func (w *network) start(release binary, names ...string) {
	w.t.Helper()
	for _, name := range names {
		w.nodes[name].start(release)
	}
}

func (w *network) stop(names ...string) {
	w.t.Helper()
	for _, name := range names {
		w.nodes[name].stop()
	}
}

func (w *network) running() []*node {
	var running []*node
	for _, n := range w.nodes {
		if n.process != nil {
			running = append(running, n)
		}
	}
	return running
}

// settle waits until the running nodes hold one value, and no fork or change of the members is under way.
func (w *network) settle() {
	w.t.Helper()
	await(w.t, func() error {
		running := w.running()
		first := running[0].status()
		for _, n := range running {
			s := n.status()
			switch {
			case s.Root != first.Root:
				return fmt.Errorf("%s has %d entries and %s has %d, with another root", n, s.Size, running[0], first.Size)
			case s.Pending > 0 || s.Branches > 1:
				return fmt.Errorf("%s has %d pending changes and %d branches", n, s.Pending, s.Branches)
			}
		}
		return nil
	})
}

// fork makes r3 lie, waits until every running node has evicted it, and returns its ID.
func (w *network) fork(release binary) string {
	w.t.Helper()
	id := w.nodes["r3"].status().ID
	w.run(release, "devnet fork r3")
	await(w.t, func() error {
		for _, n := range w.running() {
			if !slices.Contains(n.status().Evicted, id) {
				return fmt.Errorf("%s has not evicted the liar", n)
			}
		}
		return nil
	})
	w.settle()
	return id
}

// expectAccused checks that the running nodes accuse those IDs and no others, and that no guard has stopped an honest one.
func (w *network) expectAccused(liars ...string) {
	w.t.Helper()
	for _, n := range w.running() {
		s := n.status()
		if !slices.Equal(s.Accused, liars) {
			w.t.Errorf("%s accuses %q, want %q", n, s.Accused, liars)
		}
		if s.Refusal != "" && !slices.Contains(liars, s.ID) {
			w.t.Errorf("%s refuses to sign: %s", n, s.Refusal)
		}
	}
}
