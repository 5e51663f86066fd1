package node

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Settings is a node's rala.toml.
type Settings struct {
	Listen []string `toml:"listen,multiline" comment:"The multiaddrs that this node listens on, TCP or QUIC."`
	API    string   `toml:"api" comment:"The address of the HTTP API. Port 0 picks a free one."`
	Peers  []string `toml:"peers,multiline" comment:"The peers to stay connected to, as multiaddrs that end in /p2p/ID."`

	APIToken       string `toml:"api_token" comment:"The bearer token that callers must send. Any address but loopback needs one."`
	APICertificate string `toml:"api_certificate" comment:"A PEM file, for TLS. Any address that is not loopback or private needs one."`
	APIKey         string `toml:"api_key" comment:"The PEM file of that certificate's key."`
}

// Settings reads the directory's settings.
func (d Dir) Settings() (Settings, error) {
	path, s := d.path(settingsFile), Settings{API: "127.0.0.1:0"}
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
		return s, fmt.Errorf("%s, line %d: %q is no setting; they are listen, peers, api, api_token, api_certificate and api_key", path, line, strings.Join(unknown.Errors[0].Key(), "."))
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
	return ReplaceFile(d.path(settingsFile), data)
}
