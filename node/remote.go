package node

import (
	"bytes"
	"crypto/tls"
	"errors"
	"net/http"

	"github.com/rala-project/rala/node/api"
)

// Remote returns the API of the node that runs in the directory, with its token and certificate.
func (d Dir) Remote() (remote api.Remote, running bool) {
	process, _ := d.Process()
	remote = api.Remote{URL: process.API, Token: process.Token}
	if process.Certificate != nil {
		remote.HTTP = &http.Client{Transport: &http.Transport{TLSClientConfig: d.pinnedTLS(process.Certificate)}}
	}
	return remote, process.API != ""
}

// pinnedTLS accepts exactly this certificate, or one that the node has renewed it with, and does not check the host name.
// The certificate has the name by which others reach the node, which a local caller does not use.
func (d Dir) pinnedTLS(certificate []byte) *tls.Config {
	return &tls.Config{InsecureSkipVerify: true, VerifyConnection: func(state tls.ConnectionState) error {
		shown := state.PeerCertificates[0].Raw
		if bytes.Equal(shown, certificate) {
			return nil
		}
		if process, _ := d.Process(); !bytes.Equal(shown, process.Certificate) {
			return errors.New("its certificate is not the one that the node in the directory serves")
		}
		return nil
	}}
}
