package node

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	stdlog "log"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"syscall"
	"time"

	logging "github.com/ipfs/go-log/v2"

	"github.com/rala-project/rala/internal/descriptors"
	"github.com/rala-project/rala/node/internal/certificate"
	"github.com/rala-project/rala/node/internal/connlimit"
	"github.com/rala-project/rala/node/internal/server"
)

const minTokenBytes = 16

// checkAccess demands a token for an API that other machines can reach, and TLS if its address may be public.
func (s Settings) checkAccess() error {
	address, _ := netip.ParseAddrPort(s.API)
	loopback := server.IsLoopback(s.API)
	switch {
	case s.APIToken != "" && len(s.APIToken) < minTokenBytes:
		return fmt.Errorf("the setting api_token must have at least %d characters", minTokenBytes)
	case s.APIReadToken != "" && len(s.APIReadToken) < minTokenBytes:
		return fmt.Errorf("the setting api_read_token must have at least %d characters", minTokenBytes)
	case s.APIReadToken != "" && s.APIToken == "":
		return errors.New("the setting api_read_token needs api_token too, or callers without any token could write")
	case s.APIReadToken != "" && s.APIReadToken == s.APIToken:
		return errors.New("the settings api_token and api_read_token must differ")
	case (s.APICertificate == "") != (s.APIKey == ""):
		return errors.New("the settings api_certificate and api_key go together")
	case !loopback && s.APIToken == "":
		return fmt.Errorf("the API's address %q is not on loopback, so it needs a bearer token: set api_token", s.API)
	case !loopback && !address.Addr().IsPrivate() && s.APICertificate == "":
		return fmt.Errorf("the API's address %q may be public, so it needs TLS: set api_certificate and api_key", s.API)
	}
	_, err := s.origins()
	return err
}

func (s Settings) origins() ([]server.Origin, error) {
	return parseAll("the setting api_origins", s.APIOrigins, server.ParseOrigin)
}

// serveAPI starts the HTTP server, and returns what a local caller needs to reach it.
func (n *Node) serveAPI(ctx context.Context, dir Dir, settings Settings) (process Process, err error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", settings.API)
	if err != nil {
		return process, listenError(settings.API, err)
	}
	process = Process{API: "http://" + listener.Addr().String(), Token: settings.APIToken}
	if settings.APICertificate != "" {
		n.certificate, err = certificate.Load(dir.resolve(settings.APICertificate), dir.resolve(settings.APIKey))
		if err != nil {
			return process, errors.Join(err, listener.Close())
		}
		process.API, process.Certificate = "https://"+listener.Addr().String(), n.certificate.Current().Certificate[0]
		listener = tls.NewListener(listener, n.certificate.TLSConfig())
	}
	origins, _ := settings.origins() // they have been checked
	s := &http.Server{
		Handler: server.New(n, server.Options{
			Genesis: n.genesis, Feed: n.feed, Writers: n, Log: n, Metrics: n.metrics.Handler(), Devnet: n.faults,
			Token: settings.APIToken, ReadToken: settings.APIReadToken, Origins: origins,
		}),
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          httpLog(),
	}
	go func() { _ = connlimit.Serve(s, listener, descriptors.ForAPI()) }()
	n.onClose(func() error {
		// Requests in flight have just failed because the node stops. Give them time to send that error.
		grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), 200*time.Millisecond)
		defer cancel()
		_ = s.Shutdown(grace)
		return s.Close()
	})
	return process, nil
}

// httpLog is quiet by default, since any stranger can fail a handshake.
func httpLog() *stdlog.Logger {
	return slog.NewLogLogger(logging.SlogHandler().WithAttrs([]slog.Attr{slog.String("logger", "http")}), slog.LevelWarn)
}

func listenError(address string, err error) error {
	// libp2p does not wrap the cause, so errors.Is cannot find it.
	if strings.Contains(err.Error(), syscall.EADDRINUSE.Error()) {
		return fmt.Errorf("cannot listen on %s: the port is %w", address, ErrInUse)
	}
	return fmt.Errorf("cannot listen on %s: %w", address, err)
}

// followCertificate serves each renewal until the node closes. Local callers pin the certificate, so the process file follows too.
func (n *Node) followCertificate(ctx context.Context, dir Dir, process Process) {
	c := n.certificate
	n.onClose(func() error {
		c.Current() // waits out a renewal under way, which would otherwise write the process file after its removal
		return nil
	})
	pin := func(leaf []byte) error {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		process.Certificate = leaf
		return dir.writeProcessFile(process)
	}
	go c.Follow(ctx, pin)
}
