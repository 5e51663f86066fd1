package node

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"runtime/pprof"
	"strconv"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/connlimit"
	"github.com/rala-project/rala/node/internal/server"
)

const maxProfilerConnections = 8

// checkProfiling keeps the profiler on this machine, since it has no token.
func (s Settings) checkProfiling() error {
	if s.Pprof != "" && !server.IsLoopback(s.Pprof) {
		return fmt.Errorf("the profiler's address %q must be on loopback, such as 127.0.0.1:6060", s.Pprof)
	}
	return nil
}

// serveProfiles returns the profiler's URL. It does without net/http/pprof, whose
// import alone would add routes to the default mux of every program that uses this library.
func (n *Node) serveProfiles(ctx context.Context, address string) (string, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return "", listenError(address, err)
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /debug/pprof/{name}", writeProfile)
	s := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second, ErrorLog: httpLog()}
	go func() { _ = connlimit.Serve(s, listener, maxProfilerConnections) }()
	n.onClose(s.Close)
	return "http://" + listener.Addr().String(), nil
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
