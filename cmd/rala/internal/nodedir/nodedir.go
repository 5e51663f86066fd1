// Package nodedir prepares a node's directory for `rala init` and `rala join`: its settings, keys and genesis. It
// never replaces the keys, and never moves a directory to another network.
package nodedir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/internal/owner"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/protocol"
)

const defaultPort = 4001

func listenOn(port int) []string {
	return []string{fmt.Sprint("/ip4/0.0.0.0/tcp/", port), fmt.Sprintf("/ip4/0.0.0.0/udp/%d/quic-v1", port)}
}

// createNode writes the settings and then the keys. The keys come last because they mark the directory as taken.
func createNode(dir node.Dir, settings node.Settings) error {
	if err := settings.Check(); err != nil {
		return err
	}
	if err := os.MkdirAll(string(dir), 0o700); err != nil {
		return err
	}
	if err := dir.SetSettings(settings); err != nil {
		return err
	}
	if dir.HasKeys() {
		return nil
	}
	_, err := dir.CreateKeys()
	return err
}

// listenOnFreePort returns addresses on the first free port from the default on. The port is then stored, because members that
// all restarted on new ports could not find each other.
func listenOnFreePort() []string {
	port := defaultPort
	for port < defaultPort+1000 && (node.Settings{Listen: listenOn(port), API: node.DefaultAPI}).CheckPorts() != nil {
		port++
	}
	return listenOn(port)
}

// Init makes a new node's settings, keys and card file, and returns the card and that file's path.
// The card comes last, so a directory that has keys and neither a card nor a genesis is one to finish.
func Init(dir node.Dir, overrides Overrides) (card protocol.MemberCard, cardPath string, err error) {
	settings, err := overrides.SettingsFor(dir)
	if err != nil {
		return card, "", err
	}
	cardPath = filepath.Join(string(dir), "card.json")
	if dir.HasKeys() && (exists(cardPath) || exists(dir.GenesisPath())) {
		return card, "", exit.Fail(exit.Usage, fmt.Errorf("%s has a node's keys already", dir), "`rala keys card` prints its card again.")
	}
	if len(settings.Listen) == 0 {
		settings.Listen = listenOn(defaultPort)
	}
	if err := createNode(dir, settings); err != nil {
		return card, "", err
	}
	card, _, err = dir.Card()
	if err != nil {
		return card, "", err
	}
	err = files.WriteBytes(cardPath, card.JSON())
	owner.Inherit(cardPath)
	return card, cardPath, err
}

// exists is true unless the file is known to be absent.
func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}
