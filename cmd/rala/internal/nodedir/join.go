package nodedir

import (
	"errors"
	"fmt"
	"os"
	"reflect"
	"slices"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/protocol"
)

// Join ties a directory to a network, and makes keys if it has none. It stores the overrides, so that `rala run`
// starts the node with the same settings.
func Join(dir node.Dir, genesis *protocol.Genesis, peers []string, overrides Overrides) (err error) {
	if err := checkMayJoin(dir, genesis); err != nil {
		return err
	}
	stored, _ := dir.Settings()
	settings, err := overrides.SettingsFor(dir)
	if err != nil {
		return err
	}
	if len(settings.Listen) == 0 && !dir.HasKeys() {
		settings.Listen = listenOnFreePort()
	}
	for _, peer := range peers {
		if !slices.Contains(settings.Peers, peer) {
			settings.Peers = append(settings.Peers, peer)
		}
	}
	if err := errors.Join(settings.Check(), node.Settings{Peers: genesis.Charter().Peers, API: node.DefaultAPI}.Check()); err != nil {
		return err
	}
	if err := settings.CheckPorts(); err != nil {
		return err
	}
	if !dir.HasKeys() {
		err = createNode(dir, settings)
	} else if !reflect.DeepEqual(settings, stored) {
		err = dir.SetSettings(settings)
	}
	if err != nil {
		return err
	}
	return dir.SetGenesis(genesis)
}

// checkMayJoin refuses a directory that is in use, or that belongs to another network.
func checkMayJoin(dir node.Dir, genesis *protocol.Genesis) error {
	if process, running := dir.Process(); running {
		return fmt.Errorf("the directory %s is %w by process %d", dir, node.ErrInUse, process.PID)
	}
	if _, err := os.Stat(dir.GenesisPath()); err == nil {
		return checkSameNetwork(dir, genesis)
	}
	return nil
}

func checkSameNetwork(dir node.Dir, genesis *protocol.Genesis) error {
	held, err := dir.Genesis()
	if err != nil || held.Network() == genesis.Network() {
		return err
	}
	err = fmt.Errorf("%s belongs to %q, network %s, and this genesis is of %q, network %s",
		dir, held.Charter().Name, protocol.Short(held.Network()), genesis.Charter().Name, protocol.Short(genesis.Network()))
	return exit.Fail(exit.Usage, err, "a directory serves one network for ever; choose another --dir.")
}
