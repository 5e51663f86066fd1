package compat

import (
	"encoding/json"
	"fmt"
	"net/http"
	"path"
	"slices"
	"strings"
	"testing"
)

// openAPI is the part of an OpenAPI document that a caller depends on. The names and descriptions of schemas are not.
type openAPI struct {
	Paths      map[string]map[string]operation
	Components struct{ Schemas map[string]*schema }
}

type operation struct {
	Parameters []struct {
		Name, In string
		Required bool
		Schema   *schema
	}
	RequestBody body
	Responses   map[string]body
}

type body struct {
	Content map[string]struct{ Schema *schema }
}

type schema struct {
	Ref           string `json:"$ref"`
	Type, Default json.RawMessage
	Format        string
	Properties    map[string]*schema
	Items         *schema
	OneOf         []*schema
	Enum          []string
	Required      []string
}

// contract is an API in two parts: what a caller may rely on, which may grow, and what it must send, which may not.
type contract struct {
	schemas map[string]*schema
	offers  facts
	demands map[string][]string // the required parameters of a route, or fields of an object in a request
}

func TestEveryRouteAndFieldOfRelease1Exists(t *testing.T) {
	begin(t)
	released, present := contractOf(t, oldRala), contractOf(t, newRala)
	if released.offers["GET /v1/status 200 application/json.key_period"] == "" {
		t.Fatalf("release 1's OpenAPI document was misread as %q", released.offers)
	}
	correctRelease1(t, released.offers)
	expectKept(t, "the HTTP API", released.offers, present.offers)
	for where, before := range released.demands {
		for _, name := range present.demands[where] {
			if !slices.Contains(before, name) {
				t.Errorf("%s requires %s, which release 1's callers do not send", where, name)
			}
		}
	}
}

// correctRelease1 takes back what release 1's document said, and its answers did not bear out. The answers are unchanged.
func correctRelease1(t *testing.T, offers facts) {
	const opInEveryEvent = "GET /v1/watch 200 text/event-stream.op in every answer"
	sums := []string{"GET /v1/counters/{name} 200 application/json.value", "POST /v1/snapshot 200 application/json.answers[].number"}
	if offers[opInEveryEvent] == "" {
		t.Fatalf("release 1 does not claim %s", opInEveryEvent)
	}
	delete(offers, opInEveryEvent)
	for _, sum := range sums {
		offers[sum] = strings.TrimSuffix(offers[sum], "int64")
	}
}

func contractOf(t *testing.T, release binary) *contract {
	n := found(t, release, 1, 0, 0).nodes["r1"]
	n.start(release)
	defer n.stop()
	document := decode[openAPI](t, n.mustCall(http.MethodGet, "/openapi.json", ""))
	c := &contract{schemas: document.Components.Schemas, offers: facts{}, demands: map[string][]string{}}
	for route, methods := range document.Paths {
		for method, o := range methods {
			c.addOperation(strings.ToUpper(method)+" "+route, o)
		}
	}
	return c
}

func (c *contract) addOperation(route string, o operation) {
	c.offers[route], c.demands[route] = "a route", nil
	for _, p := range o.Parameters {
		c.addSchema(route+" "+p.In+" "+p.Name, p.Schema, true)
		if p.Required {
			c.demands[route] = append(c.demands[route], p.Name)
		}
	}
	for mediaType, content := range o.RequestBody.Content {
		c.addSchema(route+" request "+mediaType, content.Schema, true)
	}
	for code, response := range o.Responses {
		c.offers[route+" "+code] = "an answer"
		for mediaType, content := range response.Content {
			c.addSchema(route+" "+code+" "+mediaType, content.Schema, false)
		}
	}
}

func (c *contract) addSchema(where string, s *schema, inRequest bool) {
	if s == nil {
		return
	}
	if s.Ref != "" {
		s = c.schemas[path.Base(s.Ref)]
	}
	c.offers[where] = fmt.Sprintf("of type %s %s", s.Type, s.Format)
	if s.Default != nil {
		c.offers[where+" by default"] = string(s.Default)
	}
	for _, value := range s.Enum {
		c.offers[where+" = "+value] = "a value"
	}
	if inRequest {
		c.demands[where] = s.Required
	} else {
		for _, name := range s.Required {
			c.offers[where+"."+name+" in every answer"] = "promised"
		}
	}
	for name, property := range s.Properties {
		c.addSchema(where+"."+name, property, inRequest)
	}
	for i, alternative := range s.OneOf {
		c.addSchema(fmt.Sprintf("%s|%d", where, i), alternative, inRequest)
	}
	c.addSchema(where+"[]", s.Items, inRequest)
}
