package contact

// Old history is on the disk, and a message of a few bytes can name much of it. So each stranger
// has a read budget: it owes the reads that it causes, its requests wait while it owes too many,
// and all strangers repay at one shared rate.

// ChargeReadsTo charges the ledger's reads to c, until the next call. Those for nil or for a member are free.
func (t *Table) ChargeReadsTo(c *Contact) {
	if c == nil || t.ledger.IsMember(c.Key) {
		t.ledger.ChargeReads(nil)
	} else {
		t.ledger.ChargeReads(&c.debt)
	}
}

func (t *Table) repayDebts() {
	var debtors uint64
	for _, c := range t.list {
		if c.debt > 0 {
			debtors++
		}
	}
	share := 1 + t.ledger.Limits().RepaidReadsInTick/max(debtors, 1)
	for _, c := range t.list {
		c.debt -= min(c.debt, share)
	}
}
