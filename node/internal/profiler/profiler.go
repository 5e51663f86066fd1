// Package profiler serves Go's profiles. It does without net/http/pprof, whose import
// alone would add routes to the default mux of every program that uses this library.
package profiler

import (
	"cmp"
	"context"
	"net/http"
	"runtime/pprof"
	"strconv"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/server"
)

// Handler answers requests to a loopback address only.
func Handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /debug/pprof/{name}", writeProfile)
	return mux
}

func writeProfile(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	seconds, err := strconv.ParseUint(cmp.Or(r.FormValue("seconds"), "30"), 10, 12)
	debug, _ := strconv.Atoi(r.FormValue("debug"))
	profile := pprof.Lookup(r.PathValue("name"))
	switch {
	case !server.IsLoopback(r.Host):
		api.Refuse(w, http.StatusForbidden, "the Host header must name a loopback address")
	case profile != nil:
		_ = profile.WriteTo(w, debug)
	case r.PathValue("name") != "profile":
		api.Refuse(w, http.StatusNotFound, "the profiles are profile (the CPU's), heap, allocs and goroutine")
	case err != nil:
		api.Refuse(w, http.StatusBadRequest, "seconds must be a whole number up to 4095")
	default:
		writeCPUProfile(r.Context(), w, time.Duration(seconds)*time.Second)
	}
}

func writeCPUProfile(ctx context.Context, w http.ResponseWriter, duration time.Duration) {
	if err := pprof.StartCPUProfile(w); err != nil {
		api.Refuse(w, http.StatusConflict, "another CPU profile is being taken")
		return
	}
	defer pprof.StopCPUProfile()
	select {
	case <-time.After(duration):
	case <-ctx.Done():
	}
}
