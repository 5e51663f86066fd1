package load

import (
	"context"
	"fmt"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
)

// Objects is a [Store] in Rala's map or, if Set names one, in a set whose elements are a key and then its value.
type Objects struct {
	Client *client.Client
	Set    string
}

// Write implements [Store].
func (o Objects) Write(ctx context.Context, pairs []Pair) error {
	operations := make([]api.Operation, len(pairs))
	for i, p := range pairs {
		if o.Set == "" {
			operations[i] = api.Put(p.Key, p.Value)
		} else {
			operations[i] = api.SetAdd(o.Set, p.Key+string(p.Value))
		}
	}
	return o.Client.Apply(ctx, operations...)
}

// Check implements [Store].
func (o Objects) Check(ctx context.Context, pairs []Pair) error {
	reads := make([]api.Read, len(pairs))
	for i, p := range pairs {
		if o.Set == "" {
			reads[i] = api.Get(p.Key)
		} else {
			reads[i] = api.SetHas(o.Set, p.Key+string(p.Value))
		}
	}
	snapshot, err := o.Client.Snapshot(ctx, reads...)
	if err != nil {
		return err
	}
	if len(snapshot.Answers) != len(pairs) {
		return fmt.Errorf("%w: %d reads have %d answers", ErrWrong, len(pairs), len(snapshot.Answers))
	}
	for i, answer := range snapshot.Answers {
		if o.Set != "" {
			answer.Value = pairs[i].Value // it was part of the question
		}
		if err := pairs[i].Compare(answer.Value, answer.Found); err != nil {
			return err
		}
	}
	return nil
}
