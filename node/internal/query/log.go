package query

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/attribution"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
	"github.com/rala-project/rala/protocol/trie"
)

// A page of the log ends after this much work, whether its filters have passed anything or not.
const (
	logStepEntries = 256 // listed in one turn on the node's loop
	logPageSteps   = 16
	logPageBytes   = 16 << 20 // of operations looked at

	recordOverheadBytes = 256
)

// Trail is the audit trail of a node. An entry that counts does so for ever, and keeps its place among the others.
// So a page needs no view: it starts at an entry's key and an index there.
type Trail struct {
	Genesis *protocol.Genesis
	// Counting lists up to limit entries that count, in order, after a key. They are in any snapshot taken later.
	Counting func(ctx context.Context, after trie.Key, limit int) ([]trie.Key, error)
	Read     func(read func(protocol.Reader) error) error
}

// LogPlan is a query of the log that has been checked.
type LogPlan struct {
	api.LogQuery
	from      protocol.Origin
	keyPrefix string // the filter on writers, if it can be the start of a key
}

var startOfKey = regexp.MustCompile(`^[0-9a-fA-F]{8,64}$`)

// NewLogPlan checks a query.
func NewLogPlan(q api.LogQuery) (LogPlan, error) {
	plan := LogPlan{LogQuery: q}
	position, err := base64.RawURLEncoding.DecodeString(q.Page)
	switch {
	case q.Consistency != "" && q.Consistency != api.Local && q.Consistency != api.Quorum:
		return plan, api.Fail(api.ErrInvalid, fmt.Errorf("the log's consistency must be local or quorum, not %.40q", q.Consistency))
	case q.Limit < 0 || q.Limit > maxLimit:
		return plan, api.Fail(api.ErrInvalid, fmt.Errorf("the limit must be from 1 to %d", maxLimit))
	case q.Page == "":
	case err != nil || len(position) != trie.KeySize+2:
		return plan, api.Fail(api.ErrInvalid, fmt.Errorf("%.80q is no page of the log", q.Page))
	default:
		plan.from = protocol.Origin{Entry: trie.Key(position), Index: binary.BigEndian.Uint16(position[trie.KeySize:])}
	}
	if startOfKey.MatchString(q.Writer) {
		plan.keyPrefix = strings.ToLower(q.Writer)
	}
	return plan, nil
}

// NamesWriter reports whether the filter on writers can only be a name.
func (p LogPlan) NamesWriter() bool { return p.Writer != "" && p.keyPrefix == "" }

func (p LogPlan) passesWriter(key protocol.PeerKey, name string) bool {
	return p.Writer == "" || p.Writer == name || p.keyPrefix != "" && strings.HasPrefix(key.String(), p.keyPrefix)
}

// logPage is a page that is being filled.
type logPage struct {
	api.LogPage
	plan         LogPlan
	memory       budget
	scannedBytes int
}

// Page answers a plan.
func (t Trail) Page(ctx context.Context, plan LogPlan) (api.LogPage, error) {
	page := &logPage{LogPage: api.LogPage{Records: []api.LogRecord{}}, plan: plan, memory: newBudget(ctx)}
	// The caller's key is only a place to start from. It may be that of a void entry, or of none.
	after := keyBefore(plan.from.Entry)
	for range logPageSteps {
		entries, err := t.Counting(ctx, after, logStepEntries)
		if err == nil {
			err = t.Read(func(disk protocol.Reader) error { return page.addEntries(t.Genesis, disk, entries) })
		}
		if err != nil || page.Next != "" || len(entries) < logStepEntries {
			return page.LogPage, err
		}
		after = entries[len(entries)-1]
	}
	page.endBefore(after, protocol.MaxOperations)
	return page.LogPage, nil
}

// keyBefore returns the greatest key below this one, or the zero key.
func keyBefore(key trie.Key) trie.Key {
	for i := range slices.Backward(key[:]) {
		key[i]--
		if key[i] != 0xff {
			return key
		}
	}
	return trie.Key{}
}

func (p *logPage) endBefore(entry trie.Key, index int) {
	p.Next = base64.RawURLEncoding.EncodeToString(binary.BigEndian.AppendUint16(entry[:], uint16(index)))
}

func (p *logPage) addEntries(genesis *protocol.Genesis, disk protocol.Reader, entries []trie.Key) error {
	attributor := protocol.Driver(driver.Key{}).NewAttributor(genesis, disk)
	for _, entry := range entries {
		if p.scannedBytes >= logPageBytes {
			p.endBefore(entry, 0)
			return nil
		}
		if p.plan.Writer != "" { // the header is enough to pass over another writer's entry
			by, err := attributor.Attribute(entry)
			if err != nil {
				return err
			}
			if !p.plan.passesWriter(by.Key, by.Name) {
				continue
			}
		}
		by, operations, err := attributor.Operations(entry)
		if err != nil {
			return err
		}
		p.addOperations(entry, operations, api.LogRecord{Attribution: attribution.Of(by.Key, by.Name, by.UnixMilli), Author: by.Key, Entry: entry.ID()})
		if granted := p.memory.reserveMemory(); !granted {
			return errTooManyAnswers
		}
		if p.Next != "" {
			return nil
		}
	}
	return nil
}

// addOperations adds a copy of record for each of an entry's operations that passes the filter, until the page is full.
func (p *logPage) addOperations(entry trie.Key, operations [][]byte, record api.LogRecord) {
	for i, encoded := range operations {
		p.scannedBytes += itemOverheadBytes + len(encoded)
		if entry == p.plan.from.Entry && i < int(p.plan.from.Index) {
			continue
		}
		operation, err := object.Decode(encoded) // one that is malformed, or nil for being outside the scopes, had no effect
		if err != nil || !strings.HasPrefix(operation.Name, p.plan.Prefix) {
			continue
		}
		if len(p.Records) == cmp.Or(p.plan.Limit, defaultLimit) || p.memory.answerBytes >= pageBudgetBytes {
			p.endBefore(entry, i)
			return
		}
		record.Operation = api.Describe(operation)
		p.Records = append(p.Records, record)
		p.memory.answerBytes += recordOverheadBytes + len(record.Writer) + len(encoded)
	}
}
