package sim

import (
	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/protocol"
)

// blame lets p be convicted, and the run fork.
func (w *world) blame(p *process) { p.faulty, w.truth.anyoneLied = true, true }

func newLiar(p *process, key protocol.Signer, mode liar.Mode) *liar.Liar {
	options := p.options
	options.Key = key
	l := must(liar.New(options, p.peer))
	l.Mode = mode
	return l
}

func (w *world) misbehave(p *process, mode liar.Mode) {
	switch mode {
	case liar.Silent, liar.Garbage:
	case liar.Stale:
		w.truth.anyoneLied = true // but no proof against it may hold
	default:
		w.blame(p)
	}
	w.truth.reached[string(mode)] = 1
	p.corrupt = func() rewriter { return newLiar(p, p.key, mode).Rewrite }
}

func enlistDevnetLiar(w *world, p *process) {
	w.misbehave(p, pick(w, []liar.Mode{liar.Equivocate, liar.Omit, liar.Forge, liar.Stale, liar.Silent, liar.Garbage}))
}

// enlistTwoFaced brings the partition that such a liar needs.
func enlistTwoFaced(w *world, p *process) {
	w.misbehave(p, liar.TwoFaced)
	w.after(warmUp, w.partition)
}
