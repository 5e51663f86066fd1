package sim

import (
	"strings"

	"github.com/anishathalye/porcupine"
)

type objects struct {
	added, removed elements
	value          byte
}

var model = porcupine.Model{
	Init: func() any { return objects{} },
	Step: func(state, input, _ any) (bool, any) {
		s, _ := state.(objects)
		o, _ := input.(*operation)
		switch o.kind {
		case add:
			s.added |= 1 << o.element
		case remove:
			s.removed |= 1 << o.element
		case put:
			s.value = o.element
		default:
			return o.saw == s.added&^s.removed && o.got == s.value, s
		}
		return true, s
	},
}

// checkLinearizable lets a write that never returned take effect at any later time, or never.
func (w *world) checkLinearizable() {
	var history []porcupine.Operation
	var listing strings.Builder
	for _, o := range w.truth.operations {
		if o.kind != configure && (o.isDone() || o.encoded != nil) {
			history = append(history, porcupine.Operation{Input: o, Call: o.called, Return: o.returned})
			listing.WriteString("\n  " + o.String())
		}
	}
	w.truth.reached["linearizability checked"] = 1
	if !porcupine.CheckOperations(model, history) {
		w.violate(linearizability, "no order explains"+listing.String())
	}
}
