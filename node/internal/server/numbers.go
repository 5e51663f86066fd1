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
	maxRequest struct {
		Named
		Reading
		Attributing
	}
	number struct {
		Value *big.Int `json:"value"`
	}
	maximum struct {
		Value *big.Int `json:"value"`
		api.Attribution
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
	route(s, http.MethodGet, "/v1/counters/{name}", "get-counter", "A counter's sum, which may exceed 64 bits", s.getCounter)
	route(s, http.MethodGet, "/v1/max/{name}", "get-max", "A max-register's value", s.getMax)
}

func (s server) getCounter(ctx context.Context, r *numberRequest) (number, error) {
	a, err := s.read(ctx, r.Reading, Attributing{}, api.CounterGet(r.Name.String()))
	return number{a.Number}, err
}

func (s server) getMax(ctx context.Context, r *maxRequest) (maximum, error) {
	a, err := s.read(ctx, r.Reading, r.Attributing, api.MaxGet(r.Name.String()))
	if err == nil && !a.Found {
		err = api.Fail(api.ErrNotFound, fmt.Errorf("nothing was ever put in %.200q", r.Name))
	}
	return maximum{a.Number, a.Attribution}, err
}
