package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"runtime/pprof"
	"time"

	"golang.org/x/sync/errgroup"
)

var notInFileNames = regexp.MustCompile(`[^a-z0-9]+`)

// profile starts CPU profiles of this process and of Rala's nodes, if they were asked for.
// A node's profile has a fixed length in whole seconds, so finish may have to wait for its end.
func (env *trialEnv) profile(ctx context.Context, phase string, length time.Duration) (finish func() error, err error) {
	if env.profiles == "" || env.source.System != rala {
		return func() error { return nil }, nil
	}
	path := func(process string) string {
		name := fmt.Sprintf("%s %s %s round%d %s", env.source.Measure, env.source.Variant, phase, env.round, process)
		return filepath.Join(env.profiles, notInFileNames.ReplaceAllString(name, "-")+".prof")
	}
	own, err := os.Create(path("load"))
	if err != nil {
		return nil, err
	}
	if err := pprof.StartCPUProfile(own); err != nil {
		return nil, errors.Join(err, own.Close())
	}
	var nodes errgroup.Group
	for _, p := range env.servers {
		if p.running() {
			nodes.Go(func() error {
				return fetchProfile(ctx, filepath.Join(env.dir, devnetDir, p.name), length, path(p.name))
			})
		}
	}
	return func() error {
		pprof.StopCPUProfile()
		return errors.Join(own.Close(), nodes.Wait())
	}, nil
}

func fetchProfile(ctx context.Context, nodeDir string, length time.Duration, path string) error {
	var announced struct{ Pprof string }
	file, err := os.ReadFile(filepath.Join(nodeDir, "process.json"))
	if err == nil {
		err = json.Unmarshal(file, &announced)
	}
	if err != nil {
		return err
	}
	address, err := url.Parse(announced.Pprof)
	if err != nil || address.Host == "" {
		return fmt.Errorf("the node in %s serves no profiles", nodeDir)
	}
	address.Path, address.RawQuery = "/debug/pprof/profile", fmt.Sprint("seconds=", math.Ceil(length.Seconds()))
	profile, err := exchange(ctx, http.DefaultClient, http.MethodGet, address.String(), nil)
	if err != nil {
		return err
	}
	return os.WriteFile(path, profile, 0o666)
}
