package testnet

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"path"
	"slices"
	"strconv"
	"strings"
)

// schema is the part of JSON Schema that the OpenAPI document uses.
type schema struct {
	Ref                  string          `json:"$ref"`
	Type                 json.RawMessage // a name, or a list of names
	Format               string
	Enum                 []string
	Minimum              *int64
	Items                *schema
	Properties           map[string]*schema
	Required             []string
	AdditionalProperties json.RawMessage // true, false, or the schema of a map's values
	OneOf                []*schema
}

// schemas is the document's named schemas.
type schemas map[string]*schema

// typeOf names the type of a well-formed JSON value.
func typeOf(value json.RawMessage) string {
	name, ok := map[byte]string{'{': "object", '[': "array", '"': "string", 't': "boolean", 'f': "boolean", 'n': "null"}[value[0]]
	switch {
	case ok:
		return name
	case strings.ContainsAny(string(value), ".eE"):
		return "number"
	}
	return "integer"
}

func decode[T any](value json.RawMessage) (decoded T) {
	must(0, json.Unmarshal(value, &decoded))
	return decoded
}

// check says where a value departs from a schema.
func (all schemas) check(where string, s *schema, value json.RawMessage) error {
	if s.Ref != "" {
		s = all[path.Base(s.Ref)]
	}
	fits := func(alternative *schema) bool { return all.check(where, alternative, value) == nil }
	kind := typeOf(value)
	switch {
	case s.OneOf != nil && !slices.ContainsFunc(s.OneOf, fits):
		return fmt.Errorf("%s fits none of its forms: %.60s", where, value)
	case s.Type == nil:
		return nil
	case !strings.Contains(string(s.Type), strconv.Quote(kind)):
		return fmt.Errorf("%s is of type %s, and not %s", where, kind, s.Type)
	case kind == "string" && s.Enum != nil && !slices.Contains(s.Enum, decode[string](value)):
		return fmt.Errorf("%s is %s, and none of %v", where, value, s.Enum)
	case kind == "integer":
		return checkInteger(where, s, decode[*big.Int](value))
	case kind == "object":
		return all.checkFields(where, s, decode[map[string]json.RawMessage](value))
	case kind == "array":
		for i, item := range decode[[]json.RawMessage](value) {
			if err := all.check(fmt.Sprintf("%s[%d]", where, i), s.Items, item); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkInteger(where string, s *schema, number *big.Int) error {
	bits, bounded := map[string]int{"int32": 32, "int64": 64}[s.Format]
	if _, err := strconv.ParseInt(number.String(), 10, bits); bounded && err != nil {
		return fmt.Errorf("%s is %s, which is no %s", where, number, s.Format)
	}
	if s.Minimum != nil && number.Cmp(big.NewInt(*s.Minimum)) < 0 {
		return fmt.Errorf("%s is %s, which is below %d", where, number, *s.Minimum)
	}
	return nil
}

func (all schemas) checkFields(where string, s *schema, fields map[string]json.RawMessage) (err error) {
	for _, name := range s.Required {
		if fields[name] == nil {
			err = errors.Join(err, fmt.Errorf("%s lacks %s", where, name))
		}
	}
	for name, field := range fields {
		switch property, others := s.Properties[name], s.AdditionalProperties; {
		case property != nil:
			err = errors.Join(err, all.check(where+"."+name, property, field))
		case others != nil && typeOf(others) == "object":
			err = errors.Join(err, all.check(where+"."+name, decode[*schema](others), field))
		case string(others) != "true":
			err = errors.Join(err, fmt.Errorf("%s has %s, which is not described", where, name))
		}
	}
	return err
}
