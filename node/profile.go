package node

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/rala-project/rala/node/internal/connlimit"
	"github.com/rala-project/rala/node/internal/profiler"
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

// serveProfiles returns the profiler's URL.
func (n *Node) serveProfiles(ctx context.Context, address string) (string, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return "", listenError(address, err)
	}
	s := &http.Server{Handler: profiler.Handler(), ReadHeaderTimeout: 10 * time.Second, ErrorLog: httpLog()}
	go func() { _ = connlimit.Serve(s, listener, maxProfilerConnections) }()
	n.onClose(s.Close)
	return "http://" + listener.Addr().String(), nil
}
