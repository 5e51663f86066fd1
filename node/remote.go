package node

import (
	"bytes"
	"crypto/tls"
	"encoding/pem"
	"errors"
	"net/http"
	"os"

	"github.com/rala-project/rala/node/api"
)

// Remote returns the API of the node that runs in the directory, with its token and certificate.
func (d Dir) Remote() (remote api.Remote, running bool) {
	process, _ := d.Process()
	settings, _ := d.Settings() // if they are damaged by now, the node refuses us and says why
	remote = api.Remote{URL: process.API, Token: settings.APIToken}
	if settings.APICertificate != "" {
		file, _ := os.ReadFile(d.resolve(settings.APICertificate))
		remote.HTTP = &http.Client{Transport: &http.Transport{TLSClientConfig: pinned(file)}}
	}
	return remote, process.API != ""
}

// pinned accepts this certificate alone, under any name: it names the node as others reach it, not as we do.
func pinned(file []byte) *tls.Config {
	block, _ := pem.Decode(file)
	return &tls.Config{InsecureSkipVerify: true, VerifyConnection: func(state tls.ConnectionState) error {
		if block == nil || !bytes.Equal(state.PeerCertificates[0].Raw, block.Bytes) {
			return errors.New("its certificate is not the one in its settings; restart it if that was renewed")
		}
		return nil
	}}
}
