package motions

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rala-project/rala/cmd/rala/internal/writers"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/protocol"
)

// Describe says what a motion does, a line for each change. Names and scopes are quoted whole, since people sign what
// they read here. A revocation has only a key, so its name comes from the listed grants, or else from the genesis.
func Describe(m *protocol.Motion, listed writers.List) string {
	lines := []string{fmt.Sprintf("In %q, network %s:", m.Charter.Name, m.Network())}
	for _, card := range m.Add {
		lines = append(lines, "  add member "+card.ID().String()+named(m, card.Name))
	}
	for _, card := range m.Reserve {
		lines = append(lines, "  add spare "+card.ID().String()+named(m, card.Name))
	}
	for _, replica := range m.Remove {
		lines = append(lines, "  remove "+replica.String()+named(m, m.Charter.Names[replica]))
	}
	if m.Writer != nil && m.Charter.Version < 2 {
		lines = append(lines, fmt.Sprintf("  let peer %s write, for ever", node.PeerID(*m.Writer)))
	} else if m.Writer != nil {
		lines = append(lines, describeGrant(protocol.GrantTerms{Key: *m.Writer, Scopes: []protocol.Scope{{}}}))
	}
	for _, terms := range m.Grants {
		lines = append(lines, describeGrant(terms))
	}
	lines = append(lines, describeRevocations(m, listed)...)
	if s := m.Succession; s != nil {
		lines = append(lines, fmt.Sprintf("  replace all administrators by these, of whom %d must sign:", s.Threshold))
		for _, key := range s.Administrators {
			lines = append(lines, "    "+key.String())
		}
	}
	return strings.Join(lines, "\n")
}

func named(m *protocol.Motion, name string) string {
	if name == "" || m.Charter.Version < 2 {
		return ""
	}
	return fmt.Sprintf(", named %q", name)
}

func describeGrant(terms protocol.GrantTerms) string {
	as := "with no name"
	if terms.Name != "" {
		as = fmt.Sprintf("as %q", terms.Name)
	}
	return fmt.Sprintf("  let peer %s %s, %s (generation %d)", terms.Key, writers.DescribeScopes(terms.Scopes), as, terms.Generation)
}

func describeRevocations(m *protocol.Motion, listed writers.List) (lines []string) {
	var holders []protocol.PeerKey
	generations := map[protocol.PeerKey][]string{}
	for _, r := range m.Revoke {
		if generations[r.Key] == nil {
			holders = append(holders, r.Key)
		}
		generations[r.Key] = append(generations[r.Key], fmt.Sprint(r.Generation))
	}
	for _, key := range holders {
		name := named(m, listed.Of(key).Name())
		founding := slices.IndexFunc(m.Charter.Grants, func(t protocol.GrantTerms) bool { return t.Key == key && t.Name != "" })
		if name == "" && founding >= 0 {
			name = named(m, m.Charter.Grants[founding].Name) + " in the genesis"
		}
		lines = append(lines, fmt.Sprintf("  revoke the grants of peer %s%s (generation %s)", key, name, strings.Join(generations[key], " and ")))
	}
	return lines
}

// DescribeSigners says who is to sign a motion, and who has.
func DescribeSigners(m *protocol.Motion) string {
	by := protocol.Administration{Threshold: m.Charter.Threshold, Administrators: m.Charter.Administrators}
	if m.Administration != nil {
		by = *m.Administration
	}
	lines := []string{fmt.Sprintf("It takes %d of these administrators:", by.Threshold)}
	for _, key := range by.Administrators {
		state := "has not signed"
		if hasSigned(m, key) {
			state = "has signed"
		}
		lines = append(lines, fmt.Sprintf("  %s %s", key, state))
	}
	return strings.Join(lines, "\n")
}

func hasSigned(m *protocol.Motion, key keys.PublicKey) bool {
	return slices.ContainsFunc(m.Signatures, func(e protocol.Endorsement) bool { return e.Administrator == key })
}
