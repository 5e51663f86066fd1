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
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// FindCard takes a file or, on a devnet, a node's name.
func FindCard(ctx context.Context, t target.Target, word string) (protocol.MemberCard, error) {
	if _, absent := os.Stat(word); t.Devnet != nil && word != "-" && (absent != nil || slices.Contains(t.Devnet.Names(), word)) {
		name, err := t.Devnet.Find(word)
		if err != nil {
			return protocol.MemberCard{}, fmt.Errorf("there is no such file, and %w", err)
		}
		return t.Devnet.Card(name)
	}
	return files.ReadCard(ctx, word)
}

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

// Removal takes unique prefixes of IDs or, on a devnet, names.
func Removal(role protocol.Role) Drafter {
	return func(ctx context.Context, t target.Target, motion *protocol.Motion, words []string) error {
		all, err := t.Members(ctx)
		if err != nil {
			return err
		}
		for _, word := range words {
			found := slices.DeleteFunc(slices.Clone(all), func(m api.Member) bool {
				return word == "" || !strings.HasPrefix(m.ID.String(), strings.ToLower(word)) && (t.Devnet == nil || t.Devnet.Name(m.ID) != word)
			})
			switch {
			case len(found) != 1:
				return exit.Fail(exit.Usage, fmt.Errorf("%q is the start of %d IDs, and not of one", word, len(found)), "`rala member list` shows them.")
			case found[0].Role != role:
				return fmt.Errorf("%s is no %s: its role is %s", t.Label(found[0].ID), role, found[0].Role)
			}
			motion.Remove = append(motion.Remove, found[0].ID)
		}
		return nil
	}
}
