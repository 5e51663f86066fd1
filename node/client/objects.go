package client

import (
	"context"
	"fmt"
	"iter"
	"math/big"

	"github.com/rala-project/rala/node/api"
)

// Put sets a key of the map. A put that is tried again is a new put.
func (c *Client) Put(ctx context.Context, key string, value []byte) error {
	return c.Apply(ctx, api.Put(key, value))
}

// Delete removes a key of the map.
func (c *Client) Delete(ctx context.Context, key string) error { return c.Apply(ctx, api.Delete(key)) }

// Get returns a key's value, or [api.ErrNotFound].
func (c *Client) Get(ctx context.Context, key string) ([]byte, error) {
	answer, err := c.readExisting(ctx, api.Get(key))
	return answer.Value, err
}

// List yields the keys that start with prefix, in byte order and from one value.
func (c *Client) List(ctx context.Context, prefix string) iter.Seq2[api.Item, error] {
	return pages(ctx, c, api.List(prefix), func(a api.Answer) []api.Item { return a.Items })
}

// SetAdd adds elements to a set, all or none. One that was removed stays out.
func (c *Client) SetAdd(ctx context.Context, set string, elements ...string) error {
	return c.applyToEach(ctx, api.SetAdd, set, elements)
}

// SetRemove removes elements from a set for ever, all or none.
func (c *Client) SetRemove(ctx context.Context, set string, elements ...string) error {
	return c.applyToEach(ctx, api.SetRemove, set, elements)
}

// SetHas reports whether an element is in a set.
func (c *Client) SetHas(ctx context.Context, set, element string) (bool, error) {
	answer, err := c.read(ctx, api.SetHas(set, element))
	return answer.Found, err
}

// SetList yields a set's elements, in byte order and from one value.
func (c *Client) SetList(ctx context.Context, set string) iter.Seq2[string, error] {
	return pages(ctx, c, api.SetList(set), func(a api.Answer) (elements []string) {
		for _, element := range a.Elements {
			elements = append(elements, string(element))
		}
		return elements
	})
}

// CounterAdd adds to a counter. Trying it again after a failure may count twice.
func (c *Client) CounterAdd(ctx context.Context, counter string, amount int64) error {
	return c.Apply(ctx, api.CounterAdd(counter, amount, ""))
}

// CounterAddOnce counts once for each key and amount, through any number of clients.
func (c *Client) CounterAddOnce(ctx context.Context, counter string, amount int64, idempotencyKey string) error {
	increment := api.CounterAdd(counter, amount, "")
	increment.IdempotencyKey = append(api.Bytes{}, idempotencyKey...) // an empty one is refused
	return c.Apply(ctx, increment)
}

// CounterGet returns a counter's sum, which never overflows.
func (c *Client) CounterGet(ctx context.Context, counter string) (*big.Int, error) {
	answer, err := c.read(ctx, api.CounterGet(counter))
	return answer.Number, err
}

// MaxPut raises a max-register to number.
func (c *Client) MaxPut(ctx context.Context, register string, number int64) error {
	return c.Apply(ctx, api.MaxPut(register, number))
}

// MaxGet returns the greatest number ever put, or [api.ErrNotFound].
func (c *Client) MaxGet(ctx context.Context, register string) (int64, error) {
	answer, err := c.readExisting(ctx, api.MaxGet(register))
	if err != nil {
		return 0, err
	}
	return answer.Number.Int64(), nil
}

// Conflicts offers a value to a conflict detector. If all callers offer one
// value none has a conflict, and of two that differ at least one has.
func (c *Client) Conflicts(ctx context.Context, name string, value []byte) (bool, error) {
	outcome, err := c.agree(ctx, "conflict", name, value)
	return !outcome.Clean(), err
}

// CommitAbort commits if all callers offer one value. No two values are ever committed.
func (c *Client) CommitAbort(ctx context.Context, name string, value []byte) (committed bool, err error) {
	outcome, err := c.agree(ctx, "commit-abort", name, value)
	return outcome.Clean(), err
}

// CommitAdopt commits if all callers offer one value. If any caller commits, all get that value.
func (c *Client) CommitAdopt(ctx context.Context, name string, value []byte) (chosen []byte, committed bool, err error) {
	outcome, err := c.agree(ctx, "commit-adopt", name, value)
	return outcome.Value, outcome.Clean(), err
}

// OneShot gives an instance this client's one input, and returns the inputs learnt or else an accusation.
// The instance is a name, for the present members, or what [api.Service.Open] returned.
func (c *Client) OneShot(ctx context.Context, instance string, value []byte) (api.Learnt, error) {
	return c.service.Propose(ctx, api.Input{Instance: instance, Value: append(api.Bytes{}, value...)})
}

// Export yields, from one value, the operations that rebuild every object.
func (c *Client) Export(ctx context.Context) iter.Seq2[api.Operation, error] {
	return pages(ctx, c, api.Export(), func(a api.Answer) []api.Operation { return a.Operations })
}

func (c *Client) agree(ctx context.Context, object, name string, value []byte) (api.Outcome, error) {
	return c.service.Agree(ctx, api.Offer{Object: object, Name: api.Bytes(name), Value: append(api.Bytes{}, value...)})
}

func (c *Client) applyToEach(ctx context.Context, operation func(set, element string) api.Operation, set string, elements []string) error {
	operations := make([]api.Operation, len(elements))
	for i, element := range elements {
		operations[i] = operation(set, element)
	}
	return c.Apply(ctx, operations...)
}

func (c *Client) read(ctx context.Context, read api.Read) (api.Answer, error) {
	snapshot, err := c.Snapshot(ctx, read)
	if err != nil {
		return api.Answer{}, err
	}
	return snapshot.Answers[0], nil
}

func (c *Client) readExisting(ctx context.Context, read api.Read) (api.Answer, error) {
	answer, err := c.read(ctx, read)
	if err == nil && !answer.Found {
		err = api.Fail(api.ErrNotFound, fmt.Errorf("there is no %.200q", append(read.Key, read.Name...)))
	}
	return answer, err
}

// pages yields the parts of every page of a listing, and ends after the first error.
func pages[T any](ctx context.Context, c *Client, first api.Read, parts func(api.Answer) []T) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for read, more := first, true; more; more = read.Page != "" {
			answer, err := c.read(ctx, read)
			if err != nil {
				yield(*new(T), err)
				return
			}
			for _, part := range parts(answer) {
				if !yield(part, nil) {
					return
				}
			}
			read.Page = answer.Next
		}
	}
}
