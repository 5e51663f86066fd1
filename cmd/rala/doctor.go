package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

const (
	levelOK      = "ok"
	levelWarning = "warning"
	levelProblem = "problem"
)

type finding struct {
	Level string `json:"level"`
	Text  string `json:"text"`
	Hint  string `json:"hint,omitempty"`
}

func (c *cli) doctorCommand() *cobra.Command {
	return c.command("doctor", "Say what is wrong with a node or its network, and what to do; the status is 1 if something is", 0, 0, func(ctx context.Context, _ []string) error {
		findings := slices.Concat(c.examineDirectory(), c.examineNode(ctx))
		if err := show(c, findings, func() {
			for _, f := range findings {
				if fmt.Printf("%-8s %s\n", f.Level, printable(f.Text)); f.Hint != "" {
					fmt.Printf("%-8s %s\n", "", f.Hint)
				}
			}
		}); err != nil || !slices.ContainsFunc(findings, func(f finding) bool { return f.Level == levelProblem }) {
			return err
		}
		return errNo
	})
}

func (c *cli) examineDirectory() (findings []finding) {
	dir, err := c.nodeDir()
	if err != nil || c.api != "" || !dir.HasKeys() {
		return nil
	}
	settings, err := new(settingFlags).settingsFor(dir)
	if err == nil {
		_, _, err = dir.Card()
		err = cmp.Or(settings.Check(), err)
	}
	if _, running := dir.Process(); err != nil && running {
		findings = append(findings, finding{levelWarning, err.Error(), "Unless its flags or environment see to this, the node will not start again."})
	} else if err != nil {
		findings = append(findings, finding{levelProblem, err.Error(), "The node will not start until this is mended."})
	}
	if _, err := dir.Genesis(); err != nil {
		findings = append(findings, finding{levelProblem, err.Error(), "Give `rala join` the network's genesis or an invitation."})
	}
	for _, path := range dir.Exposed() {
		findings = append(findings, finding{levelWarning, "Other users can read " + path + ".", "Run chmod 600 on it."})
	}
	return findings
}

func (c *cli) examineNode(ctx context.Context) []finding {
	t, err := c.findTarget(ctx)
	var status api.Status
	var members []api.Member
	if err == nil {
		status, err = t.Status(ctx)
	}
	if err == nil {
		members, err = t.Members(ctx)
	}
	if err != nil {
		_, hint := classify(err)
		return []finding{{levelProblem, err.Error(), hint}}
	}
	findings := t.diagnose(status, members)
	if status.Ready() != nil || len(status.Upcoming) == 0 {
		return findings
	}
	if _, err := t.Snapshot(ctx, api.Query{}); errors.Is(err, api.ErrNoQuorum) {
		return append(findings, finding{levelProblem, err.Error(), "Run `rala doctor` on the members: one may refuse to sign, or a pending change may need a node that is down."})
	} else if err != nil {
		return append(findings, finding{levelProblem, err.Error(), ""})
	}
	return append(findings, finding{levelOK, fmt.Sprintf("A quorum read works, with %s.", health(status)), ""})
}

// diagnose needs only what the node knows.
func (t target) diagnose(s api.Status, members []api.Member) (findings []finding) {
	note := func(level, text, hint string) { findings = append(findings, finding{level, text, hint}) }
	stalled := s.Ready() != nil
	switch {
	case len(s.Upcoming) == 0:
		note(levelProblem, "The pending changes leave no member, so the network has stopped.", "`rala member add` revives it.")
	case stalled && s.Peers == 0:
		note(levelProblem, "There is no quorum: this node is connected to nobody.", "Check its network. If the members have moved, start it with --peer and the address of any live node.")
	case stalled:
		note(levelProblem, "There is "+health(s)+".", "Start the members that are down, or mend the network. Nothing is lost meanwhile. If they are gone for good, see the runbook.")
	}
	for _, m := range members {
		switch level := map[bool]string{true: levelProblem, false: levelWarning}[stalled && m.Role != protocol.RoleSpare || s.Pending > 0]; {
		case m.Role == protocol.RoleEvicted:
		case m.Accused:
			note(level, fmt.Sprintf("The %s %s is accused, and not yet out.", m.Role, t.label(m.ID)), "Its eviction needs a quorum of the others.")
		case !m.Reachable:
			note(level, fmt.Sprintf("The %s %s is out of reach: %s.", m.Role, t.label(m.ID), cmp.Or(m.Problem, "it is being dialled")), "Start it, or replace it if it is gone for good.")
		}
	}
	if s.Refusal != "" {
		note(levelProblem, "This node will never sign again: "+s.Refusal+".", "Run `rala init` in a new directory, and `rala member replace`.")
	}
	if len(s.Spares) == 0 {
		note(levelWarning, "There is no spare, so a liar would be evicted and not replaced.", "Add one with `rala spare add`.")
	}
	if !s.MayWrite {
		note(levelWarning, "This node can read, and has no grant to write.", "An administrator gives one with `rala admin grant`.")
	}
	return findings
}
