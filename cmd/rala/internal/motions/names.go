package motions

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// FindCard reads a card from a file or, on a devnet, from the node of that name.
func FindCard(ctx context.Context, t target.Target, word string) (protocol.MemberCard, error) {
	_, err := os.Stat(word)
	isFile := err == nil || word == "-"
	if t.Devnet != nil && (!isFile || slices.Contains(t.Devnet.Names(), word)) {
		name, err := t.Devnet.Find(word)
		if err != nil {
			return protocol.MemberCard{}, fmt.Errorf("there is no such file, and %w", err)
		}
		return t.Devnet.Card(name)
	}
	return files.ReadCard(ctx, word)
}

// FindCards calls [FindCard] for each word.
func FindCards(ctx context.Context, t target.Target, words []string) (cards []protocol.MemberCard, err error) {
	for _, word := range words {
		card, err := FindCard(ctx, t, word)
		if err != nil {
			return nil, err
		}
		cards = append(cards, card)
	}
	return cards, nil
}

// Removal returns a drafter that removes replicas of one role. Each is named by its name, or by a unique prefix of its ID.
func Removal(role protocol.Role) Drafter {
	return func(ctx context.Context, t target.Target, motion *protocol.Motion, words []string) error {
		all, err := t.Members(ctx)
		if err != nil {
			return err
		}
		for _, word := range words {
			found, err := findMember(t, all, word)
			if err != nil {
				return err
			}
			if found.Role != role {
				return fmt.Errorf("%s is no %s: its role is %s", t.Label(found.ID), role, terminal.Role(found.Role, found.Retired))
			}
			if slices.Contains(motion.Remove, found.ID) {
				return exit.BadUsage(fmt.Errorf("%s stands twice", t.Label(found.ID)))
			}
			motion.Remove = append(motion.Remove, found.ID)
		}
		return nil
	}
}

// findMember refuses a word that is one replica's name and the start of another's ID, since an operator could choose
// its name to have the other removed. A whole ID is never in doubt.
func findMember(t target.Target, all []api.Member, word string) (api.Member, error) {
	var found, former []api.Member
	for _, m := range all {
		switch id := m.ID.String(); {
		case id == strings.ToLower(word):
			return m, nil
		case word == "":
		case isNamed(m, word), strings.HasPrefix(id, strings.ToLower(word)), t.Devnet != nil && t.Devnet.Name(m.ID) == word:
			found = append(found, m)
		case m.Name == word:
			former = append(former, m)
		}
	}
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) == 0 && len(former) > 0:
		return former[0], nil
	}
	err := fmt.Errorf("%.200q is the name or the start of %d IDs, and not of one", word, len(found))
	return api.Member{}, exit.Fail(exit.Usage, err, "`rala member list` shows them.")
}

// isNamed is false of a replica that is out, whose name another may take.
func isNamed(m api.Member, name string) bool {
	return name != "" && m.Name == name && m.Role != protocol.RoleEvicted
}
