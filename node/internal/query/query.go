// Package query answers users' reads from snapshots of a node's database, off the node's loop.
//
// All reads of one query, and all pages of one listing, see the same snapshot, which is called a view. The package owns
// the views that are kept between pages. Their number and lifetime are bounded, and so is the size of each answer.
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
	"github.com/rala-project/rala/node/internal/attribution"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

const (
	defaultLimit = 1000
	maxLimit     = 10_000

	pageBudgetBytes   = 4 << 20  // a listing ends its page once the answers are this large
	answerBudgetBytes = 32 << 20 // a query whose answers are larger is refused
	itemOverheadBytes = 64       // what each item counts for beside its name and value
	minReserveBytes   = 16 << 10 // smaller answers are covered by what any request is charged
)

// kindsRead gives, for each read, the kind of operation that writes what it reads.
var kindsRead = map[string]object.Kind{
	"kv.get": object.Put, "kv.list": object.Put, "set.has": object.SetAdd, "set.list": object.SetAdd,
	"counter.get": object.CounterAdd, "max.get": object.MaxPut, "lattice.list": object.Propose, "export": 0, "export.heights": 0,
}

// Plan is a query that has been checked.
type Plan struct {
	View  string // the view that it continues, or empty if it asks for first pages only
	reads []read
	// attributeIn is the network's genesis if the query asks who wrote, and nil if not.
	attributeIn *protocol.Genesis
}

// read is one checked read.
type read struct {
	api.Read
	target object.Operation // an operation on what is read, which is how package object names things
	from   []byte           // where the last page ended
}

// NewPlan checks a query.
func NewPlan(genesis *protocol.Genesis, q api.Query) (plan Plan, err error) {
	if q.Attribution {
		plan.attributeIn = genesis
	}
	if len(q.Reads) > protocol.MaxOperations {
		return plan, api.Fail(api.ErrTooLarge, fmt.Errorf("a snapshot has at most %d reads", protocol.MaxOperations))
	}
	for _, r := range q.Reads {
		checked, view, err := parseRead(r)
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

// parseRead checks a read, and splits its page token, VIEW.POSITION.
func parseRead(r api.Read) (checked read, view string, err error) {
	kind, known := kindsRead[r.Read]
	name, stray := r.Name, r.Key
	if kind == object.Put {
		name, stray = r.Key, r.Name
	}
	checked = read{Read: r, target: object.Operation{Kind: kind, Name: string(name), Value: r.Value}}
	switch {
	case !known:
		err = fmt.Errorf("%.40q is no read", r.Read)
	case stray != nil || (r.Value != nil) != (r.Read == "set.has"):
		err = fmt.Errorf("%s lacks a field, or has one that it does not take", r.Read)
	case r.Limit < 0 || r.Limit > maxLimit:
		err = fmt.Errorf("the limit must be from 1 to %d", maxLimit)
	case kind != 0 && (r.Read != "kv.list" || len(name) > 0):
		err = checked.target.Check()
	}
	if err == nil && r.Page != "" {
		var from string
		view, from, _ = strings.Cut(r.Page, ".")
		checked.from, err = base64.RawURLEncoding.DecodeString(from)
		if err != nil || view == "" {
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

// execution is the state of one run of a plan.
type execution struct {
	Result
	objects     object.View
	view        string
	withOrigins bool
	findWriter  attribution.Finder // nil unless the query asks
	writerErr   error              // its first failure

	budget
}

// Run answers the plan from disk, which is the view of this name. With origins, the result lists what a receipt must cover.
func (p Plan) Run(ctx context.Context, disk protocol.Reader, view string, withOrigins bool) (Result, error) {
	head, err := ReadHead(disk)
	r := execution{objects: object.View{Disk: disk}, view: view, withOrigins: withOrigins, budget: newBudget(ctx)}
	if p.attributeIn != nil {
		r.findWriter = attribution.NewFinder(p.attributeIn, disk)
	}
	r.Size, r.Root, r.Cursor, r.Answers = head.Size, head.Root, head.End.String(), make([]api.Answer, len(p.reads))
	for i := 0; i < len(p.reads) && err == nil; i++ {
		err = r.answer(p.reads[i], &r.Answers[i])
		err = cmp.Or(err, r.writerErr)
		if r.answerBytes > answerBudgetBytes {
			err = api.Fail(api.ErrTooLarge, fmt.Errorf("the answers are over the limit of %d MiB; ask for less at a time", answerBudgetBytes>>20))
		} else if granted := r.reserveMemory(); !granted {
			err = errTooManyAnswers
		}
	}
	return r.Result, err
}

// include accounts for an operation that an answer comes from.
func (r *execution) include(w object.Winner) {
	r.answerBytes += itemOverheadBytes + len(w.Name) + len(w.Value)
	if r.withOrigins {
		r.Origins = append(r.Origins, w.Origin)
	}
}

// attribute says who wrote an operation, if the query asks.
func (r *execution) attribute(w *object.Winner) api.Attribution {
	if r.findWriter == nil {
		return api.Attribution{}
	}
	by, err := r.findWriter(w.Origin.Entry)
	r.answerBytes += itemOverheadBytes + len(by.Writer)
	r.writerErr = cmp.Or(r.writerErr, err)
	return by
}

func (r *execution) answer(q read, a *api.Answer) (err error) {
	switch q.Read.Read {
	case "kv.get", "set.has", "max.get":
		return r.single(q, a)
	case "counter.get":
		a.Number, err = r.objects.Sum(q.target.Name)
		if err == nil && r.withOrigins {
			_, err = r.objects.List(q.target, nil, func(w object.Winner) bool {
				r.include(w)
				return len(r.Origins) <= protocol.MaxOperations
			})
		}
		a.Found = true
		return err
	}
	return r.list(q, a)
}

// single answers a read of one key, element or register. A key or element that was removed is not found.
func (r *execution) single(q read, a *api.Answer) error {
	w, held, err := r.objects.Holder(q.target)
	if !held {
		return err
	}
	r.include(w)
	a.Found, a.Attribution = w.Kind == q.target.Kind, r.attribute(&w)
	switch w.Kind {
	case object.Put:
		a.Value = append(api.Bytes{}, w.Value...)
	case object.MaxPut:
		a.Number = big.NewInt(w.Number)
	default:
	}
	return nil
}

// collector returns the visitor that fills one page of a listing.
func (r *execution) collector(q read, a *api.Answer) object.Visitor {
	remaining := cmp.Or(q.Limit, defaultLimit)
	return func(w object.Winner) bool {
		switch {
		case q.Read.Read == "export.heights":
			a.Operations = append(a.Operations, describeWithHeight(w))
		case q.Read.Read == "export" && w.Kind != object.Delete:
			a.Operations = append(a.Operations, api.Describe(w.Operation))
		case w.Kind != q.target.Kind:
			r.answerBytes += itemOverheadBytes // so that a page of nothing but deletions ends too
			return r.answerBytes < pageBudgetBytes
		case w.Kind == object.Put:
			a.Items = append(a.Items, api.Item{Key: api.Bytes(w.Name), Value: append(api.Bytes{}, w.Value...), Attribution: r.attribute(&w)})
		default:
			a.Elements = append(a.Elements, append(api.Bytes{}, w.Value...))
		}
		if r.findWriter != nil && a.Items == nil {
			a.Attributions = append(a.Attributions, r.attribute(&w))
		}
		r.include(w)
		remaining--
		if remaining <= 0 || r.answerBytes >= pageBudgetBytes {
			return false
		}
		return r.reserveMemory()
	}
}

// list answers one page of a listing.
func (r *execution) list(q read, a *api.Answer) (err error) {
	visit := r.collector(q, a)
	var next []byte
	a.Found = true
	switch q.Read.Read {
	case "export", "export.heights":
		a.Operations = []api.Operation{}
		next, err = r.objects.Export(q.from, visit)
	case "kv.list":
		a.Items = []api.Item{}
		next, err = r.objects.List(q.target, q.from, visit)
	case "set.list":
		a.Elements = []api.Bytes{}
		next, err = r.objects.List(q.target, q.from, visit)
	default:
		a.Elements = []api.Bytes{}
		next, err = r.proposals(q, visit)
	}
	if next != nil {
		a.Next, r.More = r.view+"."+base64.RawURLEncoding.EncodeToString(next), true
	}
	return err
}

// describeWithHeight gives a put or a delete the height of its entry as its number. Of two writes to a key, the higher wins.
func describeWithHeight(w object.Winner) api.Operation {
	o := api.Describe(w.Operation)
	if w.Kind.Overwrites() {
		o.Number = new(int64(w.Origin.Entry.Height()))
	}
	return o
}

// proposals lists a lattice's values. Its pages' positions are counts, in decimal.
func (r *execution) proposals(q read, visit object.Visitor) ([]byte, error) {
	skip := q.Skip
	if position, err := strconv.ParseUint(string(q.from), 10, 64); err == nil {
		skip = position
	}
	next, done, err := r.objects.Proposals(q.target.Name, skip, visit)
	if done {
		return nil, err
	}
	return strconv.AppendUint(nil, next, 10), err
}
