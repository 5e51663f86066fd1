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

// httpStore uses Rala as a program with no library would, and takes the nodes in turn. It has no batches.
type httpStore struct {
	client *http.Client
	nodes  []string
	turn   atomic.Uint64
}

func (l *lab) keepAliveClient() *http.Client {
	transport := &http.Transport{MaxIdleConnsPerHost: manyCallers, DisableCompression: true}
	l.onClose(func() error {
		transport.CloseIdleConnections()
		return nil
	})
	return &http.Client{Transport: transport}
}

func (s *httpStore) url(key string) string {
	return s.nodes[s.turn.Add(1)%uint64(len(s.nodes))] + "/v1/kv/" + key
}

func (s *httpStore) Write(ctx context.Context, pairs []load.Pair) error {
	for _, p := range pairs {
		if _, err := exchange(ctx, s.client, http.MethodPut, s.url(p.Key), bytes.NewReader(p.Value)); err != nil {
			return err
		}
	}
	return nil
}

func (s *httpStore) Check(ctx context.Context, pairs []load.Pair) error {
	for _, p := range pairs {
		value, err := exchange(ctx, s.client, http.MethodGet, s.url(p.Key), nil)
		if err == nil {
			err = p.Compare(value, true)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// exchange returns the body of a good answer.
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
