package server

import (
	"net/http"
	"slices"

	"github.com/danielgtaylor/huma/v2"
)

// correctDocument mends what huma cannot tell from the Go types.
func (s server) correctDocument() {
	document := s.routes.OpenAPI()
	schemas := document.Components.Schemas.Map()
	// Only a write has the fields of the operation that an event embeds.
	schemas["Event"].Required = slices.DeleteFunc(schemas["Event"].Required, func(field string) bool { return field == "op" })
	// A counter's sum may exceed 64 bits.
	schemas["Number"].Properties["value"].Format = ""
	schemas["Answer"].Properties["number"].Format = ""
	document.AddOperation(&huma.Operation{
		Method: http.MethodGet, Path: "/metrics", OperationID: "metrics", Summary: "This node's metrics, for Prometheus",
		Responses: map[string]*huma.Response{"200": {Description: "The metrics", Content: map[string]*huma.MediaType{
			"text/plain": {Schema: &huma.Schema{Type: huma.TypeString}},
		}}},
	})
}
