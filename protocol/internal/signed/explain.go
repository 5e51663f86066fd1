package signed

import (
	"fmt"
	"strings"
)

// Explain tells a person what a proof that holds shows, in lines of plain text.
func (p *Proof) Explain() string {
	if p.Instance != nil {
		return p.explainOneShot()
	}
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

func (p *Proof) explainOneShot() string {
	who := "Replica " + Short(p.Accused)
	if p.Card.IsClient() {
		who = fmt.Sprintf("The client whose key is %.8s", p.Card.PeerKey)
	}
	text := fmt.Sprintf("%s signed, in the one-shot instance %q:\n", who, p.Instance.Name)
	for _, input := range p.Inputs {
		text += fmt.Sprintf("  an input whose hash is %s\n", Short(input.Digest))
	}
	for _, n := range p.Notes {
		text += fmt.Sprintf("  the %s of the inputs", n.Kind)
		for _, input := range n.Inputs {
			text += fmt.Sprintf(" %.8s:%s", input.Client, Short(input.Digest))
		}
		text += "\n"
	}
	return text + map[Offence]string{
		DoubleInput:     "An honest client gives an instance one input.\n",
		ForgedInput:     "One of those was never signed by a permitted client. An honest peer checks each input before it passes it on.\n",
		FalseDecision:   "That lacks the ACKs of a quorum of the committee. An honest client decides only once it has them.\n",
		ConflictingAcks: "Each has an input that the other lacks. An honest replica's ledger only grows, so it could not have signed both.\n",
	}[p.Offence]
}
