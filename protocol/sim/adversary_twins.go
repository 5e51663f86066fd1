package sim

// twin runs honest code a second time under p's keys, from a copy of its directory.
func (w *world) twin(p *process) *process {
	twin := &process{world: w, name: p.name + "'", identity: p.identity, disk: p.disk.backup()}
	twin.key = p.key.copyFor(twin)
	w.processes = append(w.processes, twin)
	w.blame(p)
	w.blame(twin)
	return twin
}

func enlistTwin(w *world, p *process) {
	w.twin(p)
	w.after(warmUp, w.partition)
}
