package server

import (
	"context"
	"errors"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/rala-project/rala/node/api"
)

// The bearer of the read-only token may use what changes nothing and writes no entry. A route that is no GET
// counts as a write unless readsByPost lists it, so a new one is closed to that token until someone opens it.

var (
	errReadOnly        = errors.New("this token is read-only, so nothing was changed; that takes the node's api_token")
	errReadOnlyAudited = errors.New("this token is read-only, and an audited read writes an entry; make a quorum read, or use the node's api_token")
)

type readOnlyKey struct{}

func asReadOnly(r *http.Request) *http.Request {
	return r.WithContext(context.WithValue(r.Context(), readOnlyKey{}, true))
}

func isReadOnly(ctx context.Context) bool { return ctx.Value(readOnlyKey{}) != nil }

// checkReadOnly refuses the read-only token's writes, but for an audited read that is asked for in a body.
func checkReadOnly(ctx huma.Context, next func(huma.Context)) {
	_, w := humago.Unwrap(ctx)
	switch {
	case !isReadOnly(ctx.Context()):
		next(ctx)
	case isWrite(ctx.Operation()):
		api.Refuse(w, http.StatusForbidden, errReadOnly.Error())
	case api.Consistency(ctx.Query("consistency")) == api.Audited:
		api.Refuse(w, http.StatusForbidden, errReadOnlyAudited.Error())
	default:
		next(ctx)
	}
}

// readsOnly closes all but GET to the read-only token, on routes that are not huma's.
func readsOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if isReadOnly(r.Context()) && r.Method != http.MethodGet {
			api.Refuse(w, http.StatusForbidden, errReadOnly.Error())
			return
		}
		next.ServeHTTP(w, r)
	})
}
