package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"

	"github.com/rala-project/rala/internal/load"
)

// httpStore uses Rala's HTTP API directly, as a program with no client library would. It goes round the nodes, and
// sends one pair in each request.
type httpStore struct {
	client *http.Client
	nodes  []string
	turn   atomic.Uint64
}

func (env *trialEnv) keepAliveClient() *http.Client {
	transport := &http.Transport{MaxIdleConnsPerHost: manyCallers, DisableCompression: true}
	env.onClose(func() error {
		transport.CloseIdleConnections()
		return nil
	})
	return &http.Client{Transport: transport}
}

func (s *httpStore) takeNextURL(key string) string {
	return s.nodes[s.turn.Add(1)%uint64(len(s.nodes))] + "/v1/kv/" + key
}

func (s *httpStore) Write(ctx context.Context, pairs []load.Pair) error {
	for _, p := range pairs {
		if _, err := exchange(ctx, s.client, http.MethodPut, s.takeNextURL(p.Key), bytes.NewReader(p.Value)); err != nil {
			return err
		}
	}
	return nil
}

func (s *httpStore) Check(ctx context.Context, pairs []load.Pair) error {
	for _, p := range pairs {
		value, err := exchange(ctx, s.client, http.MethodGet, s.takeNextURL(p.Key), nil)
		if err == nil {
			err = p.Compare(value, true)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// exchange makes a request and returns the body. Any status other than 200 is an error.
func exchange(ctx context.Context, client *http.Client, method, address string, body io.Reader) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, address, body)
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s %s: %s: %.300s", method, address, response.Status, answer)
	}
	return answer, err
}
