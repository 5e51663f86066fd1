// Package join fetches the genesis of the network that a node joins, and waits for the node to catch up.
package join

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/protocol"
)

// FetchGenesis gets the genesis from a URL, an invitation or a file. For an invitation it also returns the inviting
// peer.
func FetchGenesis(ctx context.Context, dir node.Dir, source, network string) (genesis *protocol.Genesis, peers []string, err error) {
	switch {
	case strings.HasPrefix(source, "http://"), strings.HasPrefix(source, "https://"):
		if network == "" && strings.HasPrefix(source, "http://") {
			return nil, nil, exit.Fail(exit.Usage,
				errors.New("anyone on the way could swap a genesis that comes by plain HTTP"), "give its ID with --network.")
		}
		genesis, err = download(ctx, source)
	case strings.HasPrefix(strings.TrimSpace(source), node.InvitationPrefix):
		invitation, err := node.ParseInvitation(source)
		if err != nil {
			return nil, nil, err
		}
		genesis, err = dir.Genesis()
		if err != nil || genesis.Network() != invitation.Network {
			genesis, err = invitation.Genesis(ctx)
		}
		return genesis, []string{invitation.Peer}, err
	default:
		genesis, err = files.ReadDocument(ctx, source, protocol.MaxDocumentBytes, protocol.ParseGenesis)
	}
	return genesis, nil, err
}

func download(ctx context.Context, url string) (*protocol.Genesis, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	client := http.Client{CheckRedirect: func(next *http.Request, via []*http.Request) error {
		if via[0].URL.Scheme == "https" && next.URL.Scheme != "https" || len(via) > 10 {
			return errors.New("it redirects to plain HTTP, or for ever")
		}
		return nil
	}}
	response, err := client.Do(request)
	if err != nil {
		return nil, exit.Fail(exit.Unavailable, err, "")
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answers %s", url, response.Status)
	}
	file, err := io.ReadAll(io.LimitReader(response.Body, protocol.MaxDocumentBytes+1))
	if err != nil {
		return nil, exit.Fail(exit.Unavailable, err, "")
	}
	return protocol.ParseGenesis(file)
}
