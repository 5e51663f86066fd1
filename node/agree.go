package node

import (
	"context"
	"errors"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

// outcomeNames has the API's word for each agreement object's clean and unclean outcome.
var outcomeNames = map[object.Protocol]map[bool]string{
	object.ConflictDetector: {true: "clear", false: "conflict"},
	object.CommitAbort:      {true: "commit", false: "abort"},
	object.CommitAdopt:      {true: "commit", false: "adopt"},
}

// Agree implements [api.Service].
func (n *Node) Agree(ctx context.Context, offer api.Offer) (api.Outcome, error) {
	kind := object.Protocol(offer.Object)
	if offer.Value == nil {
		return api.Outcome{}, api.Fail(api.ErrInvalid, errors.New("the offer has no value"))
	}
	outcome, err := kind.Agree(string(offer.Name), offer.Value, func(o object.Operation, judge func(object.View) error) error {
		if _, err := n.Apply(ctx, api.Batch{Operations: []api.Operation{api.Describe(o)}}); err != nil {
			return err
		}
		return n.readSnapshot(func(disk protocol.Reader) error { return judge(object.View{Disk: disk}) })
	})
	if errors.Is(err, object.ErrInvalid) {
		err = api.Fail(api.ErrInvalid, err)
	}
	if err != nil {
		return api.Outcome{}, err
	}
	return api.Outcome{Outcome: outcomeNames[kind][outcome.Clean], Value: append(api.Bytes{}, outcome.Value...)}, nil
}
