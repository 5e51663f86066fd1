package server

import (
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestTheReadOnlyTokenReachesNoControlOfADevnet(t *testing.T) {
	nothing := http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})
	handler := New(nil, Options{Token: "all", ReadToken: "read", Devnet: nothing, Metrics: nothing})
	for _, c := range []struct {
		method, path, token string
		status              int
	}{
		{http.MethodPost, "/v1/devnet/nodes/r1/kill", "all", http.StatusOK},
		{http.MethodPost, "/v1/devnet/nodes/r1/kill", "read", http.StatusForbidden},
		{http.MethodGet, "/v1/devnet/nodes", "read", http.StatusOK},
	} {
		request, answer := httptest.NewRequestWithContext(t.Context(), c.method, c.path, nil), httptest.NewRecorder()
		request.Header.Set("Authorization", "Bearer "+c.token)
		handler.ServeHTTP(answer, request)
		if answer.Code != c.status {
			t.Errorf("%v: status %d", c, answer.Code)
		}
	}
}
