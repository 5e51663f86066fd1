package founding

import (
	"context"
	"fmt"
	"strings"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/protocol"
)

const howToRename = "its operator sets `name` in rala.toml, and makes a new card with `rala keys card`."

// founder is a replica's or a spare's card, and the file that it came from.
type founder struct {
	protocol.MemberCard
	path string
}

func readFounders(ctx context.Context, paths []string) (all []founder, err error) {
	for _, path := range paths {
		card, err := files.ReadCard(ctx, path)
		if err != nil {
			return nil, err
		}
		for _, earlier := range all {
			if earlier.Card == card.Card {
				return nil, fmt.Errorf("replica %s stands twice, in %s and in %s", protocol.Short(card.ID()), earlier.path, path)
			}
		}
		all = append(all, founder{card, path})
	}
	return all, nil
}

// checkNames refuses names that do not tell the founders apart or, if they become scopes, that let one write another's data.
func checkNames(all []founder, asScopes bool) error {
	for i, f := range all {
		if f.Name == "" && asScopes {
			return exit.Fail(exit.Usage, fmt.Errorf("--grant-founders goes by the names on the cards, and %s has none", f.path), howToRename)
		}
		for j, other := range all {
			switch {
			case j > i && f.Name != "" && other.Name == f.Name:
				return exit.Fail(exit.Usage, fmt.Errorf("%s and %s both have the name %q", f.path, other.path, f.Name), "for one of them, "+howToRename)
			case asScopes && strings.HasPrefix(other.Name, f.Name+"/"):
				err := fmt.Errorf("%q, of %s, could overwrite all that %q writes, of %s", f.Name, f.path, other.Name, other.path)
				return exit.Fail(exit.Usage, err, "for one of them, "+howToRename)
			}
		}
	}
	return nil
}
