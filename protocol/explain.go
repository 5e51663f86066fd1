package protocol

import (
	"fmt"
	"strings"
)

// Explain tells a person what a proof that holds shows, in lines of plain text.
func (p *Proof) Explain() string {
	var b strings.Builder
	fmt.Fprintf(&b, "Replica %s signed:\n", Short(p.Accused))
	for _, s := range p.Statements {
		fmt.Fprintf(&b, "  value %s, of size %d, in key period %d\n", Short(s.Root), s.Size, s.Period)
	}
	key, _ := Entry{Header: p.Entry}.Key()
	entry := Short(key.ID())
	const onlyGrows = "An honest replica's value only grows, so it could not have signed both.\n"
	switch {
	case p.Offence == Forgery:
		fmt.Fprintf(&b, "That value holds entry %s, which is not valid under the genesis.\n", entry)
		b.WriteString("An honest replica checks every entry before it joins it.\n")
	case p.Offence == Omission && p.Source != nil:
		source := "the certified base"
		if p.Source.Nonce != nil {
			source = "the proposal"
		}
		fmt.Fprintf(&b, "That value lacks entry %s of %s that the statement names, value %s.\n", entry, source, Short(p.Source.Root))
		b.WriteString("An honest replica joins all that it is asked to before it signs.\n")
	case len(p.Entry) == 0:
		b.WriteString("The values differ and have the same size, so neither contains the other.\n" + onlyGrows)
	default:
		fmt.Fprintf(&b, "Entry %s is in the smaller value and not in the larger.\n"+onlyGrows, entry)
	}
	return b.String()
}
