package server

import (
	"context"
	"net/http"

	"github.com/rala-project/rala/node/api"
)

type (
	setUpdate struct {
		Add    []api.Bytes `json:"add,omitempty"`
		Remove []api.Bytes `json:"remove,omitempty" doc:"A removed element can never be added again."`
	}
	updateRequest struct {
		Named
		Writing
		Body setUpdate
	}
	elements struct {
		Elements []api.Bytes `json:"elements"`
	}
	hasRequest struct {
		Named
		Reading
		Attributing
		Body elements
	}
	presence struct {
		Present      []bool            `json:"present"`
		Attributions []api.Attribution `json:"attributions,omitempty" doc:"If asked for: who added or removed each element, if anyone."`
	}
	elementsRequest struct {
		Named
		Reading
		Attributing
		Paging
	}
	elementsPage struct {
		Elements     []api.Bytes       `json:"elements"`
		Next         string            `json:"next,omitempty"`
		Attributions []api.Attribution `json:"attributions,omitempty" doc:"If asked for: who added each element."`
	}
)

func (s server) routeSets() {
	route(s, http.MethodPost, "/v1/sets/{name}", "update-set", "Add and remove elements, all or none", s.updateSet)
	route(s, http.MethodPost, "/v1/sets/{name}/has", "set-has", "Whether elements are in a set", s.setHas)
	route(s, http.MethodGet, "/v1/sets/{name}", "list-set", "A set's elements in byte order, all pages from one value",
		func(ctx context.Context, r *elementsRequest) (elementsPage, error) {
			a, err := s.read(ctx, r.Reading, r.Attributing, r.of(api.SetList(r.Name.String())))
			return elementsPage{a.Elements, a.Next, a.Attributions}, err
		})
}

func (s server) updateSet(ctx context.Context, r *updateRequest) (api.Written, error) {
	var operations []api.Operation
	for _, element := range r.Body.Add {
		operations = append(operations, api.SetAdd(r.Name.String(), string(element)))
	}
	for _, element := range r.Body.Remove {
		operations = append(operations, api.SetRemove(r.Name.String(), string(element)))
	}
	return s.write(ctx, r.Writing, operations...)
}

func (s server) setHas(ctx context.Context, r *hasRequest) (presence, error) {
	query, result := api.Query{Consistency: r.Consistency, Attribution: r.Attribution}, presence{Present: []bool{}}
	for _, element := range r.Body.Elements {
		query.Reads = append(query.Reads, api.SetHas(r.Name.String(), string(element)))
	}
	snapshot, err := s.node.Snapshot(ctx, query)
	for _, a := range snapshot.Answers {
		result.Present = append(result.Present, a.Found)
		if r.Attribution {
			result.Attributions = append(result.Attributions, a.Attribution)
		}
	}
	return result, err
}
