package motions

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/writers"
	"github.com/rala-project/rala/internal/label"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// A word that is a whole key always means that key, so no name can stand in the way of revoking one.

// shortKeyDigits is how much of a key messages show.
const shortKeyDigits = 8

// grantee is a key, and the name that its card, the network or the devnet has for it.
type grantee struct {
	key  protocol.PeerKey
	name string
}

func parseKey(word string) (key protocol.PeerKey, isKey bool) {
	err := key.UnmarshalText([]byte(word))
	return key, err == nil
}

// findGrantee takes a key, a devnet's node, a card, a member's or spare's name, or the name of a writer that has one key.
func findGrantee(ctx context.Context, t target.Target, listed writers.List, word string) (grantee, error) {
	if key, isKey := parseKey(word); isKey {
		return grantee{key: key}, nil
	}
	if isFile(word) && !isDevnetNode(t, word) {
		card, err := files.ReadCard(ctx, word)
		return grantee{card.PeerKey, card.Name}, err
	}
	holders, err := findNodes(ctx, t, word)
	if err != nil {
		return grantee{}, err
	}
	if len(holders) == 0 {
		holders = listed.Named(word).InForce().Keys()
	}
	if len(holders) == 0 {
		holders = listed.Named(word).Keys()
	}
	switch len(holders) {
	case 0:
		return grantee{}, exit.Fail(exit.Usage, fmt.Errorf("%.200q is no card file, no key, and no name of a node or a writer", word),
			"`rala keys card` makes a node's card, and `rala writer list` shows the writers.")
	case 1:
		return grantee{holders[0], word}, nil
	}
	return grantee{}, exit.Fail(exit.Usage, fmt.Errorf("%d keys have the name %q", len(holders), word), "give the keys, from `rala writer list`.")
}

// findHolders takes a key, a writer's name, which stands for all its keys, a node's name, a card, or the start of a writer's key.
func findHolders(ctx context.Context, t target.Target, listed writers.List, word string) ([]protocol.PeerKey, error) {
	if key, isKey := parseKey(word); isKey {
		return []protocol.PeerKey{key}, nil
	}
	if holders := listed.Named(word).InForce().Keys(); len(holders) > 0 {
		return holders, nil
	}
	holders, err := findNodes(ctx, t, word)
	if err != nil {
		return nil, err
	}
	if len(holders) == 0 && isFile(word) {
		card, err := files.ReadCard(ctx, word)
		return []protocol.PeerKey{card.PeerKey}, err
	}
	if len(holders) == 0 && len(word) >= shortKeyDigits {
		holders = listed.Where(func(w api.Writer) bool { return strings.HasPrefix(w.Key.String(), strings.ToLower(word)) }).Keys()
	}
	const hint = "`rala writer list` shows the writers. Nothing was changed."
	former := listed.Named(word).Keys()
	switch {
	case len(holders) == 1:
		return holders, nil
	case len(holders) > 1:
		return nil, exit.Fail(exit.Usage, fmt.Errorf("%q fits %d keys; give the whole key", word, len(holders)), hint)
	case len(former) == 0:
		return nil, exit.Fail(exit.Usage, fmt.Errorf("no writer has the name or the key %.200q", word), hint)
	}
	for _, key := range former {
		if now := listed.Of(key).InForce(); len(now) > 0 {
			return nil, exit.Fail(exit.Usage, fmt.Errorf("the writer %q has become %s", word, writers.Label(key, now.Name())), hint)
		}
	}
	return former, nil
}

// findNodes returns the key of the devnet's node of this name, or else those of the members and spares that have it.
func findNodes(ctx context.Context, t target.Target, name string) (holders []protocol.PeerKey, err error) {
	if isDevnetNode(t, name) {
		card, err := t.Devnet.Card(name)
		return []protocol.PeerKey{card.PeerKey}, err
	}
	members, err := t.Members(ctx)
	if err != nil {
		return nil, err
	}
	for _, member := range members {
		if isNamed(member, name) {
			key, err := peerKeyOf(member)
			if err != nil {
				return nil, err
			}
			holders = append(holders, key)
		}
	}
	return holders, nil
}

func isFile(word string) bool {
	info, err := os.Stat(word)
	return err == nil && !info.IsDir() || word == "-"
}

func isDevnetNode(t target.Target, word string) bool {
	return t.Devnet != nil && slices.Contains(t.Devnet.Names(), word)
}

// peerKeyOf takes the key out of a member's libp2p peer ID.
func peerKeyOf(member api.Member) (protocol.PeerKey, error) {
	unfit := fmt.Errorf("the peer ID of replica %s, %.80q, holds no key", label.Replica(member.ID, member.Name), member.Peer)
	id, err := peer.Decode(member.Peer)
	if err != nil {
		return protocol.PeerKey{}, unfit
	}
	public, err := id.ExtractPublicKey()
	if err != nil {
		return protocol.PeerKey{}, unfit
	}
	raw, err := public.Raw()
	if err != nil || len(raw) != len(protocol.PeerKey{}) {
		return protocol.PeerKey{}, unfit
	}
	return protocol.PeerKey(raw), nil
}
