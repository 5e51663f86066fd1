package server

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"net/http"

	"github.com/rala-project/rala/node/api"
)

type (
	increment struct {
		Add *int64 `json:"add" nullable:"false"`
	}
	incrementRequest struct {
		Named
		Writing
		IdempotencyKey string `header:"Idempotency-Key" doc:"With the same key, the same increment counts once, through any node."`
		Body           increment
	}
	raise struct {
		Put *int64 `json:"put" nullable:"false"`
	}
	raiseRequest struct {
		Named
		Writing
		Body raise
	}
	numberRequest struct {
		Named
		Reading
	}
	number struct {
		Value *big.Int `json:"value"`
	}
)

func (s server) routeNumbers() {
	route(s, http.MethodPost, "/v1/counters/{name}", "add-to-counter", "Add to a counter",
		func(ctx context.Context, r *incrementRequest) (api.Written, error) {
			if r.Body.Add == nil {
				return api.Written{}, api.Fail(api.ErrInvalid, errors.New(`the body must be such as {"add": 1}`))
			}
			return s.write(ctx, r.Writing, api.CounterAdd(r.Name.String(), *r.Body.Add, r.IdempotencyKey))
		})
	route(s, http.MethodPost, "/v1/max/{name}", "raise-max", "Raise a max-register",
		func(ctx context.Context, r *raiseRequest) (api.Written, error) {
			if r.Body.Put == nil {
				return api.Written{}, api.Fail(api.ErrInvalid, errors.New(`the body must be such as {"put": 1}`))
			}
			return s.write(ctx, r.Writing, api.MaxPut(r.Name.String(), *r.Body.Put))
		})
	route(s, http.MethodGet, "/v1/counters/{name}", "get-counter", "A counter's sum, which may exceed 64 bits", s.number(api.CounterGet))
	route(s, http.MethodGet, "/v1/max/{name}", "get-max", "A max-register's value", s.number(api.MaxGet))
}

func (s server) number(read func(name string) api.Read) func(context.Context, *numberRequest) (number, error) {
	return func(ctx context.Context, r *numberRequest) (number, error) {
		a, err := s.read(ctx, r.Reading, read(r.Name.String()))
		if err == nil && !a.Found {
			err = api.Fail(api.ErrNotFound, fmt.Errorf("nothing was ever put in %.200q", r.Name))
		}
		return number{a.Number}, err
	}
}
