package node

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	manet "github.com/multiformats/go-multiaddr/net"
	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/rala-project/rala/internal/whole"
	"github.com/rala-project/rala/node/internal/mesh"
)

// Settings is a node's rala.toml.
type Settings struct {
	// It is left out while empty, so that release 1 can read the file.
	Name string `toml:"name,omitempty" comment:"The name on this node's card. A network keeps the name under which it took the node in."`

	Listen   []string `toml:"listen,multiline" comment:"The multiaddrs that this node listens on, TCP or QUIC."`
	Announce []string `toml:"announce,multiline" comment:"The multiaddrs at which others reach it, if those differ: a DNS name, or a forwarded port."`
	Peers    []string `toml:"peers,multiline" comment:"Peers to stay connected to beside the members: multiaddrs that end in /p2p/ID, or /dnsaddr/NAME."`

	StrangerRate uint16 `toml:"stranger_rate" comment:"The MiB a second that each peer other than a member or spare may send and be sent. 0 means 16."`

	API            string `toml:"api" comment:"The address of the HTTP API. Port 0 picks a free one."`
	APIToken       string `toml:"api_token" comment:"The bearer token that callers must send. Any address but loopback needs one."`
	APICertificate string `toml:"api_certificate" comment:"A PEM file, for TLS. Any address that is not loopback or private needs one."`
	APIKey         string `toml:"api_key" comment:"The PEM file of that certificate's key."`

	// These are left out while empty, so that release 1 can read the file.
	APIReadToken string   `toml:"api_read_token,omitempty" comment:"A second bearer token, for callers that may only read."`
	APIOrigins   []string `toml:"api_origins,omitempty" comment:"The origins of reverse proxies before the API, such as https://rala.example.org."`

	Pprof string `toml:"pprof" comment:"A loopback address at which to serve Go's profiles, if any."`
}

// DefaultAPI is a free port on loopback.
const DefaultAPI = "127.0.0.1:0"

var settingNames = []string{
	"name", "listen", "announce", "peers", "stranger_rate",
	"api", "api_token", "api_read_token", "api_certificate", "api_key", "api_origins", "pprof",
}

// Settings reads the directory's settings.
func (d Dir) Settings() (Settings, error) {
	path, s := d.path(settingsFile), Settings{API: DefaultAPI}
	data, err := os.ReadFile(path)
	if err == nil {
		data, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	}
	if err != nil {
		return s, fmt.Errorf("cannot read the settings: %w", err)
	}
	err = toml.NewDecoder(bytes.NewReader(data)).DisallowUnknownFields().Decode(&s)
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		name := strings.Join(unknown.Errors[0].Key(), ".")
		nearest := slices.MinFunc(settingNames, func(a, b string) int {
			return cmp.Compare(levenshtein.ComputeDistance(a, name), levenshtein.ComputeDistance(b, name))
		})
		return s, fmt.Errorf("%s, line %d: %q is no setting; did you mean %q? They are %s", path, line, name, nearest, strings.Join(settingNames, ", "))
	}
	if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := syntax.Position()
		return s, fmt.Errorf("%s, line %d: %w", path, line, err)
	}
	if err != nil {
		return s, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// SetSettings writes the directory's settings.
func (d Dir) SetSettings(s Settings) error {
	data, err := toml.Marshal(s)
	if err != nil {
		return err
	}
	return whole.Write(d.path(settingsFile), data)
}

// Check says why a node would not start with these settings.
func (s Settings) Check() error {
	_, err := s.addresses()
	return errors.Join(err, core.CheckName(s.Name), s.checkAccess(), s.checkProfiling())
}

// CheckPorts reports a port that is taken, by binding each one for an instant. It skips malformed addresses, which [Settings.Check] reports.
func (s Settings) CheckPorts() error {
	err := tryPort("tcp", s.API)
	addresses, _ := s.addresses()
	for _, address := range addresses.Listen {
		if network, hostPort, unreadable := manet.DialArgs(address[:2]); unreadable == nil && err == nil {
			err = tryPort(network, hostPort)
		}
	}
	return err
}

func tryPort(network, address string) (err error) {
	var bound io.Closer
	if strings.HasPrefix(network, "udp") {
		bound, err = net.ListenPacket(network, address)
	} else {
		bound, err = net.Listen(network, address)
	}
	if err != nil {
		return listenError(address, err)
	}
	return bound.Close()
}

func (s Settings) addresses() (o mesh.Options, err error) {
	var errs [3]error
	o.Listen, errs[0] = parseAll("the setting listen", s.Listen, mesh.ParseListen)
	o.Announce, errs[1] = parseAll("the setting announce", s.Announce, mesh.ParseAddress)
	o.Peers, errs[2] = parseAll("the setting peers", s.Peers, mesh.ParsePeer)
	return o, errors.Join(errs[:]...)
}

func parseAll[Address any](where string, texts []string, parse func(string) (Address, error)) (addresses []Address, err error) {
	for _, text := range texts {
		address, err := parse(text)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", where, err)
		}
		addresses = append(addresses, address)
	}
	return addresses, nil
}
