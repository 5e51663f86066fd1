package doctor

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

const (
	replaceHint = "Run `rala join` in a new directory, and `rala member replace`."
	fewMarks    = 1000
)

// diagnoseMember says why a member or spare is of no use, and what else is amiss with it.
func diagnoseMember(t target.Target, s api.Status, m api.Member) (findings []Finding) {
	name := fmt.Sprintf("%s %s", m.Role, t.Label(m.ID))
	note := func(level, text, hint string) { findings = append(findings, Finding{level, text, hint}) }
	level := Warning
	if s.Pending > 0 || s.Ready() != nil && m.Role != protocol.RoleSpare {
		level = Problem // the network may be waiting for this node
	}
	signsYet := m.Signing == nil || *m.Signing
	switch {
	case m.Role == protocol.RoleEvicted: // it no longer matters
		return nil
	case m.Accused:
		note(level, fmt.Sprintf("The %s is accused, and not yet out.", name), "Its eviction needs a quorum of the others.")
	case !m.Reachable:
		note(level, fmt.Sprintf("The %s is out of reach: %s.", name, cmp.Or(m.Problem, "it is being dialled")),
			"Start it, or replace it if it is gone for good.")
	case m.ID == s.ID && s.Refusal != "": // that has its own finding
	case m.Problem != "" && m.Role == protocol.RoleSpare:
		note(Warning, fmt.Sprintf("The %s could not replace a member: %s.", name, m.Problem), "`rala spare remove` it, and add another.")
	case m.Problem != "":
		note(Problem, fmt.Sprintf("The %s is connected, and does not sign: %s.", name, m.Problem),
			"Run `rala doctor` there. If it cannot sign again, `rala member replace` it.")
	case !signsYet && m.ID == s.ID:
		note(Problem, "This node does not sign yet: it is asking the members what it signed last, and whether it runs twice.", "Wait a few seconds.")
	case !signsYet:
		note(level, fmt.Sprintf("The %s has just connected, and has yet to sign.", name), "Wait a few seconds.")
	}
	if slices.Contains(s.Flooding, m.ID) {
		note(Warning, fmt.Sprintf("The %s is flooding: it brings far more entries than an honest member could.", name),
			"That slows the network, and leaves no proof. If it goes on, `rala member remove` it.")
	}
	if m.Copies != "" && m.ID != s.ID {
		note(Warning, fmt.Sprintf("Two copies of the %s ran at once: %s.", name, m.Copies), copyHint)
	}
	if m.ClockSkew != 0 {
		note(Warning, fmt.Sprintf("The clock of the %s is %s this node's.", name, describeSkew(m.ClockSkew)),
			"Rala needs no clock, but QUIC refuses a peer that is an hour off, and leaves only TCP. Set the wrong clock, and restart that node.")
	}
	return findings
}

const copyHint = "Stop the copy that has left the network, and delete its directory. If neither signs now, `rala member replace` the replica."

func describeSkew(seconds int64) string {
	side := "ahead of"
	if seconds < 0 {
		seconds, side = -seconds, "behind"
	}
	const day = 24 * 60 * 60
	if seconds >= 2*day {
		return fmt.Sprintf("%d days %s", (seconds+day/2)/day, side)
	}
	return fmt.Sprintf("%s %s", time.Duration(seconds)*time.Second, side)
}

// diagnoseSelf says what keeps the node itself from signing.
func diagnoseSelf(s api.Status) (findings []Finding) {
	if s.Refusal != "" {
		hint := replaceHint
		if s.Copies != "" {
			hint = copyHint
		}
		findings = append(findings, Finding{Problem, "This node will never sign again: " + s.Refusal + ".", hint})
	}
	if s.Copies != "" {
		findings = append(findings, Finding{Warning, "Two copies of this replica ran at once: " + s.Copies + ".", ""})
		if s.Refusal == "" {
			findings[len(findings)-1].Hint = "This one still signs. Stop the other, and delete its directory."
		}
	}
	return findings
}

// diagnoseMarks warns before the administrators can change the members no more.
func diagnoseMarks(s api.Status) []Finding {
	const hint = "Writes, evictions and promotions go on. To keep changing the members, export the data and found a new network."
	switch {
	case s.MarksLeft == nil || *s.MarksLeft >= fewMarks:
		return nil
	case *s.MarksLeft == 0:
		return []Finding{{Warning, "The administrators have used their last mark, and can no longer add or remove a member or a spare.", hint}}
	}
	return []Finding{{Warning, fmt.Sprintf("The administrators can add or remove a member or a spare only %d more times.", *s.MarksLeft), hint}}
}
