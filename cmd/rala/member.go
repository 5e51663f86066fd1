package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

const aboutChanges = `A CARD is the file from 'rala keys card' of a node that has joined and is running. An ID is from
'rala member list', and may be cut short. On a devnet, a node's name does for either. A change takes
the administrators' signatures, and cannot be taken back.`

func (c *cli) memberCommand() *cobra.Command {
	add := func(ctx context.Context, t target, m *protocol.Motion, args []string) (err error) {
		m.Add, err = t.findCards(ctx, args)
		return err
	}
	remove := removal(protocol.RoleReplica)
	member := group("member", "Show and change the members, which are the replicas that sign",
		c.memberList("List the replicas, the spares and those removed or evicted", func(api.Member) bool { return true }),
		c.motionCommand("add CARD...", "Make running nodes members", 1, unlimited, add),
		c.motionCommand("remove ID...", "Retire members for ever", 1, unlimited, remove),
		c.motionCommand("replace ID CARD", "Retire a member and add another in one change, which is also how keys are rotated", 2, 2,
			func(ctx context.Context, t target, m *protocol.Motion, args []string) error {
				return errors.Join(remove(ctx, t, m, args[:1]), add(ctx, t, m, args[1:]))
			}),
	)
	return explained(member, aboutChanges)
}

func (c *cli) spareCommand() *cobra.Command {
	spare := group("spare", "Show and change the spares, which replace liars",
		c.memberList("List the spares; the first is promoted first", func(m api.Member) bool { return m.Role == protocol.RoleSpare }),
		c.motionCommand("add CARD...", "Make running nodes spares", 1, unlimited, func(ctx context.Context, t target, m *protocol.Motion, args []string) (err error) {
			m.Reserve, err = t.findCards(ctx, args)
			return err
		}),
		c.motionCommand("remove ID...", "Retire spares for ever", 1, unlimited, removal(protocol.RoleSpare)),
	)
	return explained(spare, aboutChanges)
}

func (c *cli) memberList(summary string, keep func(api.Member) bool) *cobra.Command {
	return c.online("list", summary, 0, 0, func(ctx context.Context, t target, _ []string) error {
		members, err := t.Members(ctx)
		if err != nil {
			return err
		}
		members = slices.DeleteFunc(members, func(m api.Member) bool { return !keep(m) })
		return show(c, members, func() {
			rows := [][]string{{"ID", "ROLE", "REACHABLE", "ACCUSED", "PEER"}}
			for _, m := range members {
				rows = append(rows, []string{t.label(m.ID), string(m.Role), yesNo(m.Reachable), yesNo(m.Accused), m.Peer})
			}
			printTable(rows)
		})
	})
}

// findCard takes a file or, on a devnet, a node's name.
func (t target) findCard(ctx context.Context, word string) (protocol.MemberCard, error) {
	if _, absent := os.Stat(word); t.devnet != nil && word != "-" && (absent != nil || slices.Contains(t.devnet.Names(), word)) {
		name, err := t.devnet.Find(word)
		if err != nil {
			return protocol.MemberCard{}, fmt.Errorf("there is no such file, and %w", err)
		}
		return t.devnet.Card(name)
	}
	return readCard(ctx, word)
}

func (t target) findCards(ctx context.Context, words []string) (cards []protocol.MemberCard, err error) {
	for _, word := range words {
		card, err := t.findCard(ctx, word)
		if err != nil {
			return nil, err
		}
		cards = append(cards, card)
	}
	return cards, nil
}

// removal takes unique prefixes of IDs or, on a devnet, names.
func removal(role protocol.Role) drafter {
	return func(ctx context.Context, t target, motion *protocol.Motion, words []string) error {
		all, err := t.Members(ctx)
		if err != nil {
			return err
		}
		for _, word := range words {
			found := slices.DeleteFunc(slices.Clone(all), func(m api.Member) bool {
				return word == "" || !strings.HasPrefix(m.ID.String(), strings.ToLower(word)) && (t.devnet == nil || t.devnet.Name(m.ID) != word)
			})
			switch {
			case len(found) != 1:
				return failure{exitUsage, fmt.Errorf("%q is the start of %d IDs, and not of one", word, len(found)), "`rala member list` shows them."}
			case found[0].Role != role:
				return fmt.Errorf("%s is no %s: its role is %s", t.label(found[0].ID), role, found[0].Role)
			}
			motion.Remove = append(motion.Remove, found[0].ID)
		}
		return nil
	}
}
