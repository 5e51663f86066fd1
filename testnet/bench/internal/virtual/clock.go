package virtual

import (
	"context"
	"math/rand/v2"
	"slices"
	"sort"
	"time"
)

// clock is virtual time. It jumps from one scheduled step to the next, and a step takes none of it.
type clock struct {
	now   time.Duration
	steps []step // by time, and those of one time in the order of their scheduling
}

type step struct {
	due time.Duration
	run func() error
}

func (c *clock) after(delay time.Duration, run func() error) {
	due := c.now + delay
	place := sort.Search(len(c.steps), func(i int) bool { return c.steps[i].due > due })
	c.steps = slices.Insert(c.steps, place, step{due, run})
}

// repeat runs a step after each pause, for ever.
func (c *clock) repeat(pause func() time.Duration, run func() error) {
	c.after(pause(), func() error {
		c.repeat(pause, run)
		return run()
	})
}

// runUntil runs the steps that are due before end, and stops at the first that fails.
func (c *clock) runUntil(ctx context.Context, end time.Duration) error {
	for len(c.steps) > 0 && c.steps[0].due < end && ctx.Err() == nil {
		next := c.steps[0]
		c.now, c.steps = next.due, c.steps[1:]
		if err := next.run(); err != nil {
			return err
		}
	}
	c.now = end
	return ctx.Err()
}

// RandomPauses returns the pauses between independent arrivals at a mean rate.
func RandomPauses(random *rand.Rand, perSecond float64) func() time.Duration {
	return func() time.Duration { return time.Duration(random.ExpFloat64() * float64(time.Second) / perSecond) }
}
