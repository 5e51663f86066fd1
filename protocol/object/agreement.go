package object

import "fmt"

// Protocol is an object on which callers each offer a value, once.
type Protocol string

// The agreement objects.
const (
	// ConflictDetector finds no conflict if all offers are equal, and lets at most one value pass without one.
	ConflictDetector Protocol = "conflict"
	// CommitAbort commits if all offers are equal, and never commits two values.
	CommitAbort Protocol = "commit-abort"
	// CommitAdopt is the same, and once a value is committed every caller commits or adopts that value.
	CommitAdopt Protocol = "commit-adopt"
)

// An agreement object is made of cells, each a set of offers that only grows. Commit-adopt has two rounds: a caller that
// saw no other value in the first offers its own as a candidate, and any other caller records its dissent.
const (
	detectorCell int64 = iota
	abortCell
	firstRoundCell
	candidateCell // has one value at most, since only one can pass the first round
	dissentCell
)

// Outcome is how an offer ended.
type Outcome struct {
	Clean bool   // no conflict, or a commit
	Value []byte // the caller's own, or the one adopted
}

// Writer writes an operation, and calls judge with objects that are at least as new as the value learnt.
//
// Deprecated: This is exported only for package node.
type Writer func(o Operation, judge func(View) error) error

// Agree offers a value to the object of this name.
//
// Deprecated: This is exported only for package node. Use package client's Conflicts, CommitAbort or CommitAdopt.
func (p Protocol) Agree(name string, value []byte, write Writer) (Outcome, error) {
	offer := func(cell int64) Operation { return Operation{Offer, name, cell, value} }
	first, known := map[Protocol]int64{ConflictDetector: detectorCell, CommitAbort: abortCell, CommitAdopt: firstRoundCell}[p]
	if !known {
		return Outcome{}, fmt.Errorf("%w: %.40q is no agreement object", ErrInvalid, p)
	}
	outcome := Outcome{Value: value}
	err := write(offer(first), func(v View) error {
		// Without the caller's own offer, a single other one would pass for agreement.
		if _, err := v.readKnownSlot(offer(first).slotKey()); err != nil {
			return err
		}
		offers, err := v.firstTwo(offer(first))
		outcome.Clean = len(offers) == 1
		return err
	})
	if err != nil || p != CommitAdopt {
		return outcome, err
	}
	// Of two certified values one contains the other. So a candidate sees the dissent, or the dissenter sees the candidate.
	if outcome.Clean {
		err = write(offer(candidateCell), func(v View) error {
			dissent, err := v.firstTwo(offer(dissentCell))
			outcome.Clean = len(dissent) == 0
			return err
		})
		return outcome, err
	}
	err = write(Operation{Kind: Offer, Name: name, Number: dissentCell}, func(v View) error {
		candidates, err := v.firstTwo(offer(candidateCell))
		if len(candidates) > 0 {
			outcome.Value = candidates[0]
		}
		return err
	})
	return outcome, err
}

// firstTwo returns up to two of a cell's values, which tells none from one from several.
func (v View) firstTwo(cell Operation) (values [][]byte, err error) {
	_, err = v.List(cell, nil, func(w Winner) bool {
		values = append(values, w.Value)
		return len(values) < 2
	})
	return values, err
}
