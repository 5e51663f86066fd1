package server

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"github.com/danielgtaylor/huma/v2/queryparam"

	"github.com/rala-project/rala/node/api"
)

const (
	noConditions = "Rala has no conditional write, since that takes consensus; POST /v1/agree detects a conflict"
	noExpiry     = "nothing in Rala expires; delete it when it is due"
	noRanges     = "it deletes one key; POST /v1/apply deletes many at once"
	noDryRun     = `only a motion has a dry run, by "dry_run" in its body`
)

// impossibleHeaders and impossibleParameters are what other stores take on a write, and Rala cannot honour.
// To write regardless would do what the caller had ruled out. The parameters are spelt as by [plain].
var (
	impossibleHeaders = [][2]string{
		{"If-Match", noConditions}, {"If-None-Match", noConditions}, {"If-Unmodified-Since", noConditions},
		{"Content-Range", "a value is written whole"},
	}
	impossibleParameters = map[string]string{
		"cas": noConditions, "prevexist": noConditions, "previndex": noConditions, "prevvalue": noConditions,
		"ifmatch": noConditions, "ifnonematch": noConditions, "nx": noConditions, "acquire": noConditions,
		"ttl": noExpiry, "lease": noExpiry, "expire": noExpiry, "expiry": noExpiry, "expiration": noExpiry, "expirationttl": noExpiry,
		"recurse": noRanges, "recursive": noRanges, "rangeend": noRanges, "prefix": noRanges,
		"dryrun": noDryRun, "idempotencykey": "Idempotency-Key is a header, of an increment",
	}
)

// readsByPost are the operations that are sent like writes, and change nothing. The read-only token may use them.
var readsByPost = []string{"snapshot", "set-has", "open-instance"}

// answerFields gives the parameter that takes a field of an answer, where their names differ.
var answerFields = map[string]string{"next": "page", "cursor": "from"}

// checkParameters refuses a request that would be misunderstood. Any other unknown parameter, such as a cache-buster, is ignored.
func checkParameters(ctx huma.Context, next func(huma.Context)) {
	r, w := humago.Unwrap(ctx)
	if err := cmp.Or(checkHeaders(ctx.Operation(), r.Header), checkQuery(ctx.Operation(), r.URL.RawQuery)); err != nil {
		api.Refuse(w, http.StatusBadRequest, err.Error())
		return
	}
	next(ctx)
}

func isWrite(o *huma.Operation) bool {
	return o.Method != http.MethodGet && !slices.Contains(readsByPost, o.OperationID)
}

func checkHeaders(o *huma.Operation, header http.Header) error {
	for _, impossible := range impossibleHeaders {
		if name, why := impossible[0], impossible[1]; header.Get(name) != "" && isWrite(o) {
			return fmt.Errorf("the header %s cannot be honoured, so nothing was written: %s", name, why)
		}
	}
	return nil
}

// checkQuery splits the query as huma does. The standard library would drop the pairs that it finds malformed.
func checkQuery(o *huma.Operation, query string) error {
	var absent []string
	for _, p := range o.Parameters {
		if p.In == "query" && queryparam.Get(query, p.Name) == "" {
			absent = append(absent, p.Name)
		}
	}
	for pair := range strings.SplitSeq(query, "&") {
		name, value, _ := strings.Cut(pair, "=")
		name, _ = url.QueryUnescape(name)
		if slices.ContainsFunc(o.Parameters, func(p *huma.Param) bool { return p.In == "query" && p.Name == name }) {
			if _, err := url.QueryUnescape(value); err != nil { // huma would take it as empty
				return fmt.Errorf("the parameter %s has an %w; write a percent sign as %%25", name, err)
			}
			continue
		}
		if why := whyImpossible(o, plain(name), value); why != "" {
			return fmt.Errorf("the parameter %.40q cannot be honoured, so nothing was written: %s", name, why)
		}
		if i := slices.IndexFunc(absent, func(parameter string) bool { return isNearMiss(plain(name), parameter) }); i >= 0 {
			return fmt.Errorf("%.40q is no parameter of this route; did you mean %q?", name, absent[i])
		}
	}
	return nil
}

// whyImpossible is empty for a parameter that is harmless on this route.
func whyImpossible(o *huma.Operation, name, value string) string {
	why := impossibleParameters[name]
	switch {
	case !isWrite(o), why == noRanges && o.Method != http.MethodDelete:
		return ""
	case value == "false" && why != noConditions: // it asks for what happens anyway
		return ""
	}
	return why
}

// plain drops the case, and all but letters and digits, so that dryRun, dry_run and dry-run are one.
func plain(name string) string {
	return strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' {
			return r
		}
		return -1
	}, strings.ToLower(name))
}

// isNearMiss reports whether a name was surely meant for a parameter. It is stricter with short parameters, which many words are close to.
func isNearMiss(name, parameter string) bool {
	isLong := len(parameter) >= len("timeout")
	switch {
	case answerFields[name] == parameter, isLong && strings.HasPrefix(name, parameter): // such as timeout_ms
		return true
	case name == "", len(name) > len(parameter)+2:
		return false
	case isLong:
		return levenshtein.ComputeDistance(name, parameter) <= 2
	}
	return name[0] == parameter[0] && (levenshtein.ComputeDistance(name, parameter) <= 1 || isTransposition(name, parameter))
}

// isTransposition reports whether swapping two neighbouring letters of a gives b.
func isTransposition(a, b string) bool {
	for i := range len(a) - 1 {
		if a[:i]+a[i+1:i+2]+a[i:i+1]+a[i+2:] == b {
			return true
		}
	}
	return false
}
