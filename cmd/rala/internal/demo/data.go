package demo

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	batchesPerPeer = 4 // at least, so that the peers' rounds overlap
	maxBatchLines  = 5000
	maxBatchBytes  = 1 << 20
)

// batches splits the lines so that every peer has several batches to write.
func batches(lines []string, peers int) (all [][]string) {
	linesPerBatch := min(max(len(lines)/(batchesPerPeer*peers), 1), maxBatchLines)
	var batch []string
	size := 0
	for i, line := range lines {
		batch = append(batch, line)
		size += len(line)
		if len(batch) == linesPerBatch || size >= maxBatchBytes || i == len(lines)-1 {
			all = append(all, batch)
			batch, size = nil, 0
		}
	}
	return all
}

func (s *story) load(ctx context.Context) error {
	s.heading("1. Load " + s.Source)
	names, start := s.devnet.Names(), time.Now()
	work := batches(s.Lines, len(names))
	writers := names[:min(len(names), len(work))]
	group, writing := errgroup.WithContext(ctx)
	for first, name := range writers {
		group.Go(func() (err error) {
			for i := first; i < len(work) && err == nil; i += len(writers) {
				err = s.withTimeout(writing, func(ctx context.Context) error { return s.add(ctx, name, work[i]...) })
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	s.tell(fmt.Sprintf("Wrote %d lines to a set in %s, through %s at once.", len(s.Lines), since(start), strings.Join(writers, ", ")))
	s.written = slices.Clone(s.Lines)
	if err := s.withTimeout(ctx, s.readBack); err != nil {
		return err
	}
	s.Elements = len(s.written)
	s.tell(fmt.Sprintf("Every peer reads back the same %d distinct lines.", s.Elements))
	return nil
}

func (s *story) add(ctx context.Context, name string, elements ...string) error {
	if err := s.clients[name].SetAdd(ctx, setName, elements...); err != nil {
		return fmt.Errorf("a write through %s: %w", name, err)
	}
	return nil
}

// readBack checks that each honest node returns exactly what was written.
func (s *story) readBack(ctx context.Context) error {
	slices.Sort(s.written)
	s.written = slices.Compact(s.written)
	for _, name := range s.honest() {
		var read []string
		for element, err := range s.clients[name].SetList(ctx, setName) {
			if err != nil {
				return fmt.Errorf("a read through %s: %w", name, err)
			}
			read = append(read, element)
		}
		if !slices.Equal(read, s.written) {
			return fmt.Errorf("%s reads %d elements, which are not the %d that were written", name, len(read), len(s.written))
		}
	}
	return nil
}

// freshElement extends an element until it differs from all that were written.
func (s *story) freshElement(element string) string {
	for slices.Contains(s.written, element) {
		element += "+"
	}
	return element
}

func (s *story) checkNothingLost(ctx context.Context) error {
	s.heading("6. Nothing is lost")
	if err := s.readBack(ctx); err != nil {
		return err
	}
	readers, branches := strings.Join(s.honest(), ", "), s.Fork.Branches
	s.tell(fmt.Sprintf("%s each hold all %d lines, and both %q and %q.", readers, s.Elements, branches[0].Wrote, branches[1].Wrote))
	newcomer, element := s.Members[len(s.Members)-1], s.freshElement("carol")
	if err := s.add(ctx, newcomer, element); err != nil {
		return err
	}
	s.written = append(s.written, element)
	if err := s.readBack(ctx); err != nil {
		return err
	}
	s.tell(fmt.Sprintf("A new write of %q through %s is read by all of them: %d elements.", element, newcomer, len(s.written)))
	return nil
}
