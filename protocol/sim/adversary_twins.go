package sim

// twin runs honest code a second time under p's keys, from a copy of its directory.
func (w *world) twin(p *process) *process {
	twin := w.addProcess(p.name + "'")
	twin.identity, twin.disk, twin.key = p.identity, p.disk.backup(), p.key.copyFor(twin)
	p.markLiar()
	twin.markLiar()
	return twin
}

func addTwin(w *world, p *process) {
	w.twin(p)
	w.after(warmUp, w.splitAndWrite)
}
