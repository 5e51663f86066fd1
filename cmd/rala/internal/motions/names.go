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

// Removal returns a drafter that removes replicas of one role. Each is named by a unique prefix of its ID or, on a
// devnet, by its name.
func Removal(role protocol.Role) Drafter {
	return func(ctx context.Context, t target.Target, motion *protocol.Motion, words []string) error {
		all, err := t.Members(ctx)
		if err != nil {
			return err
		}
		for _, word := range words {
			found := slices.DeleteFunc(slices.Clone(all), func(m api.Member) bool { return !refersTo(t, word, m.ID) })
			switch {
			case len(found) != 1:
				return exit.Fail(exit.Usage, fmt.Errorf("%q is the start of %d IDs, and not of one", word, len(found)), "`rala member list` shows them.")
			case found[0].Role != role:
				return fmt.Errorf("%s is no %s: its role is %s", t.Label(found[0].ID), role, terminal.Role(found[0].Role, found[0].Retired))
			}
			motion.Remove = append(motion.Remove, found[0].ID)
		}
		return nil
	}
}

func refersTo(t target.Target, word string, id protocol.ReplicaID) bool {
	if word == "" {
		return false
	}
	return strings.HasPrefix(id.String(), strings.ToLower(word)) || t.Devnet != nil && t.Devnet.Name(id) == word
}

// Grant is a [Drafter] that lets one writer write. The writer is named by its public key or by its card.
func Grant(ctx context.Context, t target.Target, motion *protocol.Motion, args []string) error {
	motion.Parent = nil // a grant is not tied to the current members
	var key protocol.PeerKey
	if err := key.UnmarshalText([]byte(args[0])); err == nil {
		motion.Writer = &key
		return nil
	}
	card, err := FindCard(ctx, t, args[0])
	motion.Writer = &card.PeerKey
	return err
}
