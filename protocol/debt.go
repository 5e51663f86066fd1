package protocol

// Old history is on the disk, and a few bytes can name much of it. So a peer that
// is not a member owes the reads that it causes, and all repay at one shared rate.
const (
	slowingDebtReads   = 1024 // beyond this its requests wait
	maxDebtReads       = 4096 // beyond this work for it stops, even half-way
	repaidReadsPerTick = 1024
)

// workFor charges the coming reads to c, until the next call. Those for nil or a member are free.
func (p *Peer) workFor(c *contact) {
	if p.disk.debt = nil; c != nil && !p.isMember(c) {
		p.disk.debt = &c.debt
	}
}

func (d *stagedDisk) mustWait() bool { return d.debt != nil && *d.debt > slowingDebtReads }
func (d *stagedDisk) mustStop() bool { return d.debt != nil && *d.debt > maxDebtReads }

func (p *Peer) repayDebts() {
	var debtors uint64
	for _, c := range p.contacts.list {
		debtors += min(c.debt, 1)
	}
	for _, c := range p.contacts.list {
		c.debt -= min(c.debt, 1+repaidReadsPerTick/max(debtors, 1))
	}
}
