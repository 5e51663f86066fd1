// Package doctor says what is wrong with a node or its network, and what to do about it. It changes nothing.
package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/nodedir"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/writers"
	"github.com/rala-project/rala/internal/disk"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// The levels of a finding.
const (
	OK      = "ok"
	Warning = "warning"
	Problem = "problem"
)

// ReadDeniedHint is the way on for a node that may not read.
const ReadDeniedHint = "Keep it running, and have the administrators grant its card with `rala admin grant`, or add it as a member or a spare."

// Finding is one observation, with advice if there is any.
type Finding struct {
	Level string `json:"level"`
	Text  string `json:"text"`
	Hint  string `json:"hint,omitempty"`
}

func examineDirectory(ctx context.Context, locator target.Locator) (findings []Finding) {
	dir, err := locator.NodeDir()
	if err != nil || locator.API != "" || !isNodes(dir) {
		return nil
	}
	settings, err := new(nodedir.Overrides).SettingsFor(dir)
	if err == nil {
		_, _, err = dir.Card()
		err = cmp.Or(settings.Check(), err)
	}
	if _, running := dir.Process(); err != nil && running {
		findings = append(findings, Finding{Warning, err.Error(), "Unless its flags or environment see to this, the node will not start again."})
	} else if err != nil {
		findings = append(findings, Finding{Problem, err.Error(), cmp.Or(disk.WayOn(err), "The node will not start until this is mended.")})
	}
	if _, err := dir.Genesis(); err != nil {
		findings = append(findings, Finding{Problem, err.Error(), "Give `rala join` the network's genesis or an invitation."})
	}
	for _, path := range dir.Exposed() {
		findings = append(findings, Finding{Warning, "Other users can read " + path + ".", "Run chmod 600 on it."})
	}
	return append(findings, examineDisk(ctx, dir)...)
}

func examineNode(ctx context.Context, locator target.Locator) []Finding {
	t, err := locator.FindTarget(ctx)
	var status api.Status
	var members []api.Member
	if err == nil {
		status, err = t.Status(ctx)
	}
	if err == nil {
		members, err = t.Members(ctx)
	}
	if err != nil {
		_, hint := exit.Classify(err)
		return []Finding{{Problem, err.Error(), hint}}
	}
	findings := Diagnose(t, status, members)
	if status.Ready() != nil || len(status.Upcoming) == 0 {
		return findings
	}
	if _, err := t.Snapshot(ctx, api.Query{}); errors.Is(err, api.ErrNoQuorum) {
		return append(findings, Finding{Problem, err.Error(),
			"Run `rala doctor` on the members: one may have just stopped signing."})
	} else if err != nil {
		return append(findings, Finding{Problem, err.Error(), ""})
	}
	return append(findings, Finding{OK, fmt.Sprintf("A quorum read works, with %s.", Health(status)), ""})
}

// Diagnose derives findings from a node's status and its list of members. It makes no request.
func Diagnose(t target.Target, s api.Status, members []api.Member) (findings []Finding) {
	note := func(level, text, hint string) { findings = append(findings, Finding{level, text, hint}) }
	t, stalled := t.Knowing(s.Names), s.Ready() != nil
	switch {
	case s.Copies != "" && s.Refusal != "" && s.Peers == 0:
		return diagnoseSelf(s) // it has left the network, so all else is out of reach
	case s.ReadDenied != "": // no member signs for it, so it cannot judge them
		return append([]Finding{{Problem, "T" + strings.TrimPrefix(s.ReadDenied, "t") + ".", ReadDeniedHint}}, diagnoseSelf(s)...)
	case len(s.Upcoming) == 0:
		note(Problem, "The pending changes leave no member, so the network has stopped.", "`rala member add` revives it.")
	case stalled && s.Peers == 0:
		note(Problem, "There is no quorum: this node is connected to nobody.",
			"Check its network. If the members have moved, start it with --peer and the address of any live node.")
	case stalled && s.Reachable >= s.Quorum:
		note(Problem, "There is "+Health(s)+".", "See to the members below. Nothing is lost meanwhile. If they cannot sign again, see the runbook.")
	case stalled:
		note(Problem, "There is "+Health(s)+".",
			"Start the members that are down, or mend the network. Nothing is lost meanwhile. If they are gone for good, see the runbook.")
	}
	for _, m := range members {
		findings = append(findings, diagnoseMember(t, s, m)...)
	}
	findings = slices.Concat(findings, diagnoseSelf(s), diagnoseMarks(s), diagnoseSpace(disk.Space{Free: s.DiskFree, Size: s.DiskSize}))
	if len(s.Spares) == 0 {
		note(Warning, "There is no spare, so a liar would be evicted and not replaced.", "Add one with `rala spare add`.")
	}
	return append(findings, diagnoseRights(s)...)
}

// diagnoseRights says what keeps the node from writing, and whether successions have raced. A read-only grant is no fault.
func diagnoseRights(s api.Status) (findings []Finding) {
	switch own := writers.List(s.Grants); {
	case s.MayWrite || len(own.InForce()) > 0:
	case own.IsEvicted():
		findings = []Finding{{Warning, "This node's grant is revoked, since its replica was evicted.", "Its key can get no grant again."}}
	case len(own) > 0:
		findings = []Finding{{Warning, "This node's grant is revoked.", "The administrators can give it a new one with `rala admin grant`."}}
	default:
		findings = []Finding{{Warning, "This node can read, and has no grant to write.", "An administrator gives one with `rala admin grant`."}}
	}
	if len(s.Administrations) > 1 {
		findings = append(findings, Finding{Warning, fmt.Sprintf("Successions raced, and %d administrations are in office.", len(s.Administrations)),
			"One further `rala admin replace`, by any of them, ends that."})
	}
	return findings
}

// Health says in a few words whether a quorum signs for the node, and what the network is busy with.
func Health(s api.Status) string {
	reach := fmt.Sprintf("%d of %d members in reach, %d needed", s.Reachable, len(s.Members), s.Quorum)
	signing := len(slices.DeleteFunc(slices.Clone(s.Members), func(id protocol.ReplicaID) bool { return !slices.Contains(s.Signers, id) }))
	if s.Signers != nil && signing < s.Reachable {
		reach = fmt.Sprintf("%d of %d members in reach, %d signing, %d needed", s.Reachable, len(s.Members), signing, s.Quorum)
	}
	switch {
	case s.ReadDenied != "":
		return s.ReadDenied
	case s.Ready() != nil && s.Pending > 0:
		return "no quorum for a pending change: " + reach
	case s.Ready() != nil:
		return "no quorum: " + reach
	case s.Branches > 1:
		return "joining a fork: " + reach
	case s.Pending > 0:
		return "changing members: " + reach
	}
	return reach
}

// Examine checks a node's directory, and then the running node and its network.
func Examine(ctx context.Context, locator target.Locator) []Finding {
	local, running := examineDirectory(ctx, locator), examineNode(ctx, locator)
	if slices.ContainsFunc(local, isAboutSpace) {
		running = slices.DeleteFunc(running, isAboutSpace) // the node's own measure may be a second old
	}
	return slices.Concat(local, examineCertificate(ctx, locator), running)
}
