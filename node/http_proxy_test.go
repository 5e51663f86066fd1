package node

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rala-project/rala/node/api"
)

func TestOnlyTheNamedOriginsPass(t *testing.T) {
	dir := found(t, 1)[0]
	must(0, dir.SetSettings(Settings{API: DefaultAPI, APIOrigins: []string{"https://Rala.example:443/", "http://[2001:db8::1]:8080"}}))
	node, _ := start(t, dir, nil)
	for header, status := range map[string]int{
		"Host: rala.example": 200, "Host: RALA.example:443": 200, "Host: [2001:db8::1]:8080": 200,
		"Origin: https://rala.example": 200, "Origin: http://[2001:db8::1]:8080": 200,
		"Host: rala.example.org": 403, "Host: sub.rala.example": 403, "Sec-Fetch-Site: cross-site": 403,
		"Origin: http://rala.example": 403, "Origin: https://rala.example:8443": 403, "Origin: null": 403,
	} {
		if answer := (exchange{"GET /v1/status", header, "", status, ""}).check(t, node); status == 403 && !strings.Contains(answer, "api_origins") {
			t.Errorf("%s: the refusal does not name the setting: %s", header, answer)
		}
	}
}

// nginxConfig is what an operator writes first: buffering is left on.
const nginxConfig = `daemon off; master_process off; pid nginx.pid; events {}
http {
	access_log off;
	client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp; uwsgi_temp_path temp; scgi_temp_path temp;
	server {
		listen %s;
		location / { proxy_pass %s; proxy_set_header Host rala.example; }
	}
}`

func startNginx(t *testing.T, node api.Remote) api.Remote {
	program, err := exec.LookPath("nginx")
	if err != nil {
		t.Skip("nginx is not installed")
	}
	free := must(net.Listen("tcp", "127.0.0.1:0"))
	must(0, free.Close())
	dir := t.TempDir()
	must(0, os.WriteFile(filepath.Join(dir, "nginx.conf"), fmt.Appendf(nil, nginxConfig, free.Addr(), node.URL), 0o600))
	nginx := exec.CommandContext(t.Context(), program, "-p", dir, "-c", "nginx.conf", "-e", "stderr")
	nginx.Stderr = t.Output()
	must(0, nginx.Start())
	t.Cleanup(func() { _ = nginx.Wait() })
	proxy := api.Remote{URL: "http://" + free.Addr().String()}
	eventually(t, "nginx answers", func() bool {
		_, err := proxy.Status(t.Context())
		return !errors.Is(err, api.ErrNoAnswer)
	})
	return proxy
}

func TestEventsPassThroughNginxOneByOne(t *testing.T) {
	dir := found(t, 1)[0]
	must(0, dir.SetSettings(Settings{API: DefaultAPI, APIOrigins: []string{"https://rala.example"}}))
	node, _ := start(t, dir, nil)
	proxy := startNginx(t, node)
	writes := 0
	// Each write waits for the event before it, so a buffer would never fill.
	err := proxy.Watch(t.Context(), api.Watch{}, func(api.Event) error {
		if writes == 3 {
			return errEnough
		}
		writes++
		exchange{"POST /v1/counters/a/b", "Origin: https://rala.example", `{"add": 1}`, http.StatusOK, ""}.check(t, proxy)
		return nil
	})
	if !errors.Is(err, errEnough) {
		t.Errorf("after %d writes: %v", writes, err)
	}
}
