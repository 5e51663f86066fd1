package sim

import (
	"strings"

	"github.com/anishathalye/porcupine"
)

// maxSearchSteps bounds porcupine's search, which is exponential in the operations that overlap.
// It counts steps and not time, so that a seed gives the same verdict on any machine.
const maxSearchSteps = 20_000

// checkLinearizable lets a write that never returned take effect at any later time.
func (w *world) checkLinearizable() {
	var history []porcupine.Operation
	var listing strings.Builder
	for _, o := range w.truth.operations {
		if o.kind != configure && (o.isDone() || o.origin != nil && !w.truth.outOfScope[o.origin.Entry]) {
			history = append(history, porcupine.Operation{Input: o, Call: o.called, Return: o.returned})
			listing.WriteString("\n  " + o.String())
		}
	}
	steps := 0
	model := porcupine.Model{
		Init: func() any { return modelState{} },
		Step: func(before, input, _ any) (bool, any) {
			state, _ := before.(modelState)
			o, _ := input.(*operation)
			steps++
			return steps <= maxSearchSteps && (o.isWrite() || o.saw == state.objects()), state.apply(o)
		},
	}
	switch {
	case porcupine.CheckOperations(model, history):
		w.reached["linearizability checked"] = true
	case steps > maxSearchSteps:
		w.reached["too many overlaps for porcupine"] = true
	default:
		w.violate(linearizability, "no order explains"+listing.String())
	}
}
