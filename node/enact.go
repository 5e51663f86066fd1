package node

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/protocol"
)

// narrowingPause lets a writer learn its new grant, and finish the writes under the old one, before that is revoked.
const narrowingPause = time.Second

// Enact implements [api.Service].
func (n *Node) Enact(ctx context.Context, request api.Motion) (api.Enacted, error) {
	motion, err := n.parseMotion(request)
	if err != nil {
		return api.Enacted{}, api.Fail(api.ErrInvalid, err)
	}
	if n.genesis.Version() == 1 && motion.Writer != nil {
		if request.DryRun {
			return api.Enacted{}, nil
		}
		return api.Enacted{}, n.deliverGrant(ctx, motion)
	}
	isChange := len(motion.Marks()) > 0 || motion.Succession != nil
	if isChange {
		// Two changes that are each safe may leave no quorum together, so they take turns.
		if err := n.changeLock.Acquire(ctx, 1); err != nil {
			return api.Enacted{}, api.Fail(api.ErrUnsafe, errors.New("another change is under way through this node"))
		}
		defer n.changeLock.Release(1)
		invited := n.inviteNewcomers(ctx, motion, request)
		defer n.setInvited(ctx, invited, false)
	}
	enacted, err := n.checkMotion(ctx, motion, request)
	if err != nil || request.DryRun || enacted.Unchanged {
		return enacted, err
	}
	if err := n.submitMotion(ctx, motion); err != nil || len(motion.Marks()) == 0 {
		return api.Enacted{}, err
	}
	status, err := n.Status(ctx)
	return api.Enacted{Members: status.Members}, err
}

// parseMotion reads a motion, and checks that it is for this network and, unless this is a dry run, fully signed.
func (n *Node) parseMotion(request api.Motion) (*protocol.Motion, error) {
	motion, err := protocol.ParseMotion(request.File)
	switch {
	case err != nil:
		return nil, err
	case motion.Network() != n.genesis.Network():
		return nil, fmt.Errorf("the motion is for network %s, and this node is of network %s",
			protocol.Short(motion.Network()), protocol.Short(n.genesis.Network()))
	case !request.DryRun && motion.Missing() > 0:
		return nil, fmt.Errorf("the motion has %d of the %d signatures that it needs", len(motion.Signatures), len(motion.Signatures)+motion.Missing())
	}
	return motion, nil
}

// checkMotion says what a motion would lead to, or why it is refused. One that was carried out in part passes again.
func (n *Node) checkMotion(ctx context.Context, motion *protocol.Motion, request api.Motion) (enacted api.Enacted, err error) {
	if n.genesis.Version() == 1 {
		enacted.Members, err = n.checkChange(ctx, motion, request.Force)
		return enacted, err
	}
	before, _ := n.reviewMotion(ctx, motion) // a node that lags may refuse wrongly, so only the review after the read counts
	changesMembers := len(motion.Marks()) > 0
	switch {
	case request.Force && motion.Succession != nil: // like any forced change, it may wait for a quorum that is missing now
	case !changesMembers:
		if err := n.readBarrier(ctx, api.Quorum); errors.Is(err, api.ErrNoQuorum) {
			return enacted, api.Fail(api.ErrNoQuorum, fmt.Errorf("the motion was not submitted: %w", err))
		} else if err != nil {
			return enacted, err
		}
	case !before.isChangeJoined:
		enacted.Members, err = n.checkChange(ctx, motion, request.Force)
	}
	if err != nil && ctx.Err() != nil {
		return enacted, err // it says what ran out of time
	}
	now, refusal := n.reviewMotion(ctx, motion)
	switch {
	case refusal != nil:
		return api.Enacted{}, refusal
	case now.endsOwnReading && !request.DryRun:
		return api.Enacted{}, api.Fail(api.ErrInvalid, errors.New(
			"the motion ends this node's right to read, so it could not see it through; submit it through a node that stays"))
	case !now.isDone || before.isUnderWay:
		return enacted, err
	case changesMembers || motion.Succession != nil || len(motion.Revoke) > 0:
		return api.Enacted{}, api.Fail(api.ErrInvalid, errors.New("the motion has been carried out already"))
	}
	return api.Enacted{Unchanged: true}, nil // a grant could always be repeated
}

type motionProgress struct{ isDone, isUnderWay, isChangeJoined, endsOwnReading bool }

func (n *Node) reviewMotion(ctx context.Context, motion *protocol.Motion) (motionProgress, error) {
	type verdict struct {
		progress motionProgress
		refusal  error
	}
	v, err := loop.Call(ctx, n.loop, func(p *protocol.Peer) verdict {
		progress, refusal := core.ReviewMotion(p, motion)
		return verdict{motionProgress{progress.IsDone, progress.IsUnderWay, progress.IsChangeJoined, progress.EndsOwnReading}, refusal}
	})
	if v.refusal != nil {
		return v.progress, api.Fail(api.ErrInvalid, v.refusal)
	}
	return v.progress, n.apiError(ctx, err)
}

// submitMotion returns once all of a motion's entries are settled. The kinds of entry take turns, so that
// a writer whose scopes are narrowed has its new grant before it loses the old one.
func (n *Node) submitMotion(ctx context.Context, motion *protocol.Motion) error {
	entries, err := motion.Entries()
	if err != nil {
		return api.Fail(api.ErrInvalid, err)
	}
	for done := 0; done < len(entries) && err == nil; {
		count := 1
		for done+count < len(entries) && kindOf(entries[done+count]) == kindOf(entries[done]) {
			count++
		}
		if done+count == len(entries) && narrows(motion) { // the revocations come last
			select {
			case <-ctx.Done():
			case <-time.After(narrowingPause):
			}
		}
		err = n.submitTogether(ctx, entries[done:done+count])
		done += count
	}
	if err != nil && len(entries) > 1 {
		return api.Fail(api.ErrNoQuorum, fmt.Errorf("%w; a part of the motion may be in force, and to submit it again does the rest", err))
	}
	return err
}

// narrows reports whether a motion both grants and revokes one key.
func narrows(motion *protocol.Motion) bool {
	return slices.ContainsFunc(motion.Grants, func(terms protocol.GrantTerms) bool {
		return slices.ContainsFunc(motion.Revoke, func(r protocol.Revocation) bool { return r.Key == terms.Key })
	})
}

// submitTogether lets the entries share their rounds.
func (n *Node) submitTogether(ctx context.Context, entries []protocol.Entry) error {
	var group errgroup.Group
	for _, entry := range entries {
		group.Go(func() error {
			_, err := n.write(ctx, 0, false, func(p *protocol.Peer) (protocol.Ticket, error) { return p.Submit(entry) })
			return err
		})
	}
	return group.Wait()
}

func kindOf(entry protocol.Entry) byte {
	key, _ := entry.Key()
	return key.Kind()
}
