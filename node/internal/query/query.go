// Package query answers users' reads from a node's database.
package query

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

const (
	defaultLimit = 1000
	maxLimit     = 10_000
	// Lists stop at the first budget. Single answers cannot stop, and are refused past the second.
	pageBudgetBytes   = 4 << 20
	answerBudgetBytes = 32 << 20
)

// subjects gives, for each read, the kind of operation that writes what it reads.
var subjects = map[string]object.Kind{
	"kv.get": object.Put, "kv.list": object.Put, "set.has": object.SetAdd, "set.list": object.SetAdd,
	"counter.get": object.CounterAdd, "max.get": object.MaxPut, "lattice.list": object.Propose, "export": 0,
}

// Plan is a query that has been checked.
type Plan struct {
	View  string // the one that its pages continue, if any
	reads []read
}

type read struct {
	api.Read
	subject object.Operation
	from    []byte
}

// NewPlan checks a query.
func NewPlan(q api.Query) (plan Plan, err error) {
	if len(q.Reads) > protocol.MaxOperations {
		return plan, api.Fail(api.ErrTooLarge, fmt.Errorf("a snapshot has at most %d reads", protocol.MaxOperations))
	}
	for _, r := range q.Reads {
		checked, view, err := check(r)
		if len(plan.reads) == 0 {
			plan.View = view
		} else if err == nil && view != plan.View {
			err = errors.New("a later page can share a snapshot only with pages of the same one")
		}
		if errors.Is(err, object.ErrTooLarge) {
			return plan, api.Fail(api.ErrTooLarge, err)
		} else if err != nil {
			return plan, api.Fail(api.ErrInvalid, err)
		}
		plan.reads = append(plan.reads, checked)
	}
	return plan, nil
}

func check(r api.Read) (checked read, view string, err error) {
	kind, known := subjects[r.Read]
	name, stray := r.Name, r.Key
	if kind == object.Put {
		name, stray = r.Key, r.Name
	}
	checked = read{Read: r, subject: object.Operation{Kind: kind, Name: string(name), Value: r.Value}}
	switch {
	case !known:
		err = fmt.Errorf("%.40q is no read", r.Read)
	case stray != nil || (r.Value != nil) != (r.Read == "set.has"):
		err = fmt.Errorf("%s lacks a field, or has one that it does not take", r.Read)
	case r.Limit < 0 || r.Limit > maxLimit:
		err = fmt.Errorf("the limit must be from 1 to %d", maxLimit)
	case r.Read != "export" && (r.Read != "kv.list" || len(name) > 0):
		err = checked.subject.Check()
	}
	if err == nil && r.Page != "" {
		var from string
		view, from, _ = strings.Cut(r.Page, ".")
		if checked.from, err = base64.RawURLEncoding.DecodeString(from); err != nil || view == "" {
			err = fmt.Errorf("%.60q is no page", r.Page)
		}
	}
	return checked, view, err
}

// Result is a snapshot, and the operations that its answers come from.
type Result struct {
	api.Snapshot
	Origins []protocol.Origin
	More    bool // a list has another page
}

type run struct {
	Result
	objects object.View
	view    string
	bytes   int
	traced  bool

	meter   Meter
	charged int
}

// Run answers from a disk that stays as it is for as long as the view of this name.
func (p Plan) Run(ctx context.Context, disk protocol.Reader, view string, withOrigins bool) (Result, error) {
	head, err := protocol.ReadHead(disk)
	r := run{objects: object.View{Disk: disk}, view: view, traced: withOrigins}
	r.meter, _ = ctx.Value(meterKey{}).(Meter)
	r.Size, r.Root, r.Cursor, r.Answers = head.Size, head.Root, head.End.String(), make([]api.Answer, len(p.reads))
	for i := 0; i < len(p.reads) && err == nil; i++ {
		if err = r.answer(p.reads[i], &r.Answers[i]); r.bytes > answerBudgetBytes {
			err = api.Fail(api.ErrTooLarge, fmt.Errorf("the answers are over the limit of %d MiB; ask for less at a time", answerBudgetBytes>>20))
		} else if !r.isPaidFor() {
			err = api.Fail(api.ErrOverloaded, errors.New("too many large answers are under way"))
		}
	}
	return r.Result, err
}

// Meter grants memory for a request's answer, or refuses it.
type Meter func(bytes int) bool

type meterKey struct{}

// WithMeter makes the queries under ctx pay for their answers.
func WithMeter(ctx context.Context, meter Meter) context.Context {
	return context.WithValue(ctx, meterKey{}, meter)
}

func (r *run) isPaidFor() bool {
	if owed := r.bytes - r.charged; r.meter != nil && owed > 16<<10 {
		if !r.meter(owed) {
			return false
		}
		r.charged = r.bytes
	}
	return true
}

func (r *run) use(w object.Winner) {
	if r.bytes += 64 + len(w.Name) + len(w.Value); r.traced {
		r.Origins = append(r.Origins, w.Origin)
	}
}

func (r *run) answer(q read, a *api.Answer) (err error) {
	switch q.Read.Read {
	case "kv.get", "set.has", "max.get":
		return r.single(q, a)
	case "counter.get":
		if a.Number, err = r.objects.Sum(q.subject.Name); err == nil && r.traced {
			_, err = r.objects.List(q.subject, nil, func(w object.Winner) bool {
				r.use(w)
				return len(r.Origins) <= protocol.MaxOperations
			})
		}
		a.Found = true
		return err
	}
	return r.list(q, a)
}

func (r *run) single(q read, a *api.Answer) error {
	w, held, err := r.objects.Holder(q.subject)
	if !held {
		return err
	}
	r.use(w)
	switch a.Found = w.Kind == q.subject.Kind; w.Kind {
	case object.Put:
		a.Value = append(api.Bytes{}, w.Value...)
	case object.MaxPut:
		a.Number = big.NewInt(w.Number)
	default:
	}
	return nil
}

func (r *run) list(q read, a *api.Answer) (err error) {
	room := cmp.Or(q.Limit, defaultLimit)
	visit := func(w object.Winner) bool {
		switch {
		case q.Read.Read == "export" && w.Kind != object.Delete:
			a.Operations = append(a.Operations, api.Describe(w.Operation))
		case w.Kind != q.subject.Kind:
			r.bytes += 64 // so that a page of nothing but deletions ends too
			return r.bytes < pageBudgetBytes
		case w.Kind == object.Put:
			a.Items = append(a.Items, api.Item{Key: api.Bytes(w.Name), Value: append(api.Bytes{}, w.Value...)})
		default:
			a.Elements = append(a.Elements, append(api.Bytes{}, w.Value...))
		}
		r.use(w)
		room--
		return room > 0 && r.bytes < pageBudgetBytes && r.isPaidFor()
	}
	var next []byte
	switch a.Found = true; q.Read.Read {
	case "export":
		a.Operations = []api.Operation{}
		next, err = r.objects.Export(q.from, visit)
	case "kv.list":
		a.Items = []api.Item{}
		next, err = r.objects.List(q.subject, q.from, visit)
	case "set.list":
		a.Elements = []api.Bytes{}
		next, err = r.objects.List(q.subject, q.from, visit)
	default:
		a.Elements = []api.Bytes{}
		next, err = r.proposals(q, visit)
	}
	if next != nil {
		a.Next, r.More = r.view+"."+base64.RawURLEncoding.EncodeToString(next), true
	}
	return err
}

func (r *run) proposals(q read, visit object.Visitor) ([]byte, error) {
	skip := q.Skip
	if position, err := strconv.ParseUint(string(q.from), 10, 64); err == nil {
		skip = position
	}
	next, done, err := r.objects.Proposals(q.subject.Name, skip, visit)
	if done {
		return nil, err
	}
	return strconv.AppendUint(nil, next, 10), err
}
