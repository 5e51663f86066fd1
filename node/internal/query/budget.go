package query

import (
	"context"
	"errors"

	"github.com/rala-project/rala/node/api"
)

var errTooManyAnswers = api.Fail(api.ErrOverloaded, errors.New("too many large answers are under way"))

// ReserveFunc grants memory for a request's answer, or refuses it.
type ReserveFunc func(bytes int) bool

type reserveKey struct{}

// WithMemoryLimit makes the queries under ctx reserve memory as their answers grow.
func WithMemoryLimit(ctx context.Context, reserve ReserveFunc) context.Context {
	return context.WithValue(ctx, reserveKey{}, reserve)
}

// budget is the memory of one request's answers.
type budget struct {
	answerBytes   int
	reserve       ReserveFunc // nil if memory is not limited
	reservedBytes int
}

func newBudget(ctx context.Context) budget {
	reserve, _ := ctx.Value(reserveKey{}).(ReserveFunc)
	return budget{reserve: reserve}
}

// reserveMemory asks for as much as the answers have grown by since the last reservation.
func (b *budget) reserveMemory() (granted bool) {
	growth := b.answerBytes - b.reservedBytes
	if b.reserve == nil || growth <= minReserveBytes {
		return true
	}
	granted = b.reserve(growth)
	if granted {
		b.reservedBytes = b.answerBytes
	}
	return granted
}
