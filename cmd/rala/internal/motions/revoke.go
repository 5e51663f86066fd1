package motions

import (
	"context"
	"fmt"
	"slices"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/writers"
	"github.com/rala-project/rala/protocol"
)

// Revoke drafts the revocation of each writer that the words name. Unless forced it refuses a key that has no grant
// in force, since a mistyped key would leave the true one writing.
func Revoke(ctx context.Context, t target.Target, m *protocol.Motion, words []string, force bool) error {
	listed, err := readWriters(ctx, t, m.Charter)
	if err != nil {
		return err
	}
	for _, word := range words {
		holders, err := findHolders(ctx, t, listed, word)
		if err != nil {
			return err
		}
		for _, key := range holders {
			if slices.ContainsFunc(m.Revoke, func(r protocol.Revocation) bool { return r.Key == key }) {
				return exit.BadUsage(fmt.Errorf("the key %s stands twice", key))
			}
			if err := checkRevocable(key, listed.Of(key), force); err != nil {
				return err
			}
			revokeWholly(m, key, listed.Of(key))
		}
	}
	return nil
}

func checkRevocable(key protocol.PeerKey, held writers.List, force bool) error {
	const hint = "nothing was changed. To end a grant that is still in a motion file, add --force."
	switch label := writers.Label(key, held.Name()); {
	case held.IsEvicted():
		return exit.Fail(exit.Usage, fmt.Errorf("%s is revoked already, since its replica was evicted", label), "nothing was changed.")
	case force || len(held.InForce()) > 0:
		return nil
	case len(held) > 0:
		return exit.Fail(exit.Usage, fmt.Errorf("%s is revoked already", label), hint)
	}
	return exit.Fail(exit.Usage, fmt.Errorf("no writer has the key %s", key), hint)
}

// RevokeRemoved adds the revocation of the replicas that a motion removes. It makes no quorum read, since the
// removal may be what restores the quorum.
func RevokeRemoved(ctx context.Context, t target.Target, m *protocol.Motion) error {
	if err := writers.CheckListed(m.Charter); err != nil {
		return err
	}
	listed, err := t.Writers(ctx)
	if err != nil {
		return err
	}
	members, err := t.Members(ctx)
	if err != nil {
		return err
	}
	for _, member := range members {
		if !slices.Contains(m.Remove, member.ID) {
			continue
		}
		key, err := peerKeyOf(member)
		if err != nil {
			return err
		}
		revokeWholly(m, key, writers.List(listed).Of(key))
	}
	return nil
}

// RemainingGrants returns the grants in force of these replicas' keys, and of the other keys of the same writers.
// It is for advice, and returns none if the node does not answer.
func RemainingGrants(ctx context.Context, t target.Target, replicas []protocol.ReplicaID) (remaining writers.List) {
	members, _ := t.Members(ctx)
	var listed writers.List
	listed, _ = t.Writers(ctx)
	for _, member := range members {
		if key, err := peerKeyOf(member); err == nil && slices.Contains(replicas, member.ID) {
			remaining = slices.Concat(remaining, listed.Of(key), listed.Named(listed.Of(key).Name()))
		}
	}
	return remaining.InForce()
}

// revokeWholly also revokes the next generation, which is that of any narrower or new grant that is still in a motion file.
func revokeWholly(m *protocol.Motion, key protocol.PeerKey, held writers.List) {
	m.Revoke = append(m.Revoke, revocationsOf(held.InForce())...)
	m.Revoke = append(m.Revoke, protocol.Revocation{Key: key, Generation: held.NextGeneration()})
}

func revocationsOf(grants writers.List) (revocations []protocol.Revocation) {
	for _, w := range grants {
		if r := (protocol.Revocation{Key: w.Key, Generation: w.Generation}); !slices.Contains(revocations, r) {
			revocations = append(revocations, r)
		}
	}
	return revocations
}
