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
		remote.HTTP = &http.Client{Transport: &http.Transport{TLSClientConfig: pinnedTLS(process.Certificate)}}
	}
	return remote, process.API != ""
}

// pinnedTLS accepts exactly this certificate, and does not check the host name.
// The certificate has the name by which others reach the node, which a local caller does not use.
func pinnedTLS(certificate []byte) *tls.Config {
	return &tls.Config{InsecureSkipVerify: true, VerifyConnection: func(state tls.ConnectionState) error {
		if !bytes.Equal(state.PeerCertificates[0].Raw, certificate) {
			return errors.New("its certificate is not the one that the node started with")
		}
		return nil
	}}
}
