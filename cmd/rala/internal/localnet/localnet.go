// Package localnet has the steps of `rala devnet` that take more than one call to [testnet.Devnet].
package localnet

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

// FoundOrResume opens the devnet in dir, or creates one. It fails if a flag that was given contradicts the existing
// devnet.
func FoundOrResume(dir string, shape testnet.Shape, given func(flag string) bool) (*testnet.Devnet, error) {
	d, err := testnet.Open(dir)
	if errors.Is(err, testnet.ErrNoDevnet) {
		return testnet.Create(dir, shape)
	} else if err != nil {
		return nil, err
	}
	existing := d.Shape()
	for _, flag := range []struct{ name, asked, is string }{
		{"replicas", fmt.Sprint(shape.Replicas), fmt.Sprint(existing.Replicas)},
		{"spares", fmt.Sprint(shape.Spares), fmt.Sprint(existing.Spares)},
		{"observers", fmt.Sprint(shape.Observers), fmt.Sprint(existing.Observers)},
		{"quorum", string(shape.Quorum), string(existing.Quorum)},
		{"format", fmt.Sprint(shape.Version), fmt.Sprint(max(existing.Version, 1))},
		{"writers", string(shape.Writers), string(cmp.Or(existing.Writers, protocol.OpenWriters))},
		{"readers", string(shape.Readers), string(cmp.Or(existing.Readers, protocol.OpenReaders))},
	} {
		if given(flag.name) && flag.asked != flag.is {
			err := fmt.Errorf("the devnet in %s was founded with --%s %s, and not %.40q", dir, flag.name, flag.is, flag.asked)
			return nil, exit.Fail(exit.Usage, err, "leave that flag out to resume it, or choose another --dir.")
		}
	}
	return d, nil
}

// DownWhenInterrupted waits for ctx to end, and then stops the devnet. It returns early if another command stops it.
func DownWhenInterrupted(ctx context.Context, d *testnet.Devnet, timeout time.Duration) error {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-time.After(200 * time.Millisecond):
			if !d.IsUp() {
				return nil
			}
		}
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeout)
	defer cancel()
	return d.Down(ctx)
}

// ReadLogs returns the lines of each named node's log. A node that has no log yet is left out.
func ReadLogs(d *testnet.Devnet, names []string) (map[string][]string, error) {
	logs := map[string][]string{}
	for _, name := range names {
		file, err := os.Open(d.LogPath(name))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		lines := bufio.NewScanner(file)
		lines.Buffer(nil, 1<<20)
		for lines.Scan() {
			logs[name] = append(logs[name], lines.Text())
		}
		if err := errors.Join(lines.Err(), file.Close()); err != nil {
			return nil, err
		}
	}
	return logs, nil
}

// Fork makes a replica lie, and waits until the clients on both sides hold a proof of it. An empty name lets the devnet choose.
func Fork(ctx context.Context, d *testnet.Devnet, liar string) (fork testnet.Fork, proof *protocol.Proof, err error) {
	fork, err = d.Fork(ctx, liar, "", [2]string{})
	if err != nil {
		return fork, nil, err
	}
	for _, branch := range fork.Branches {
		proof, err = d.AwaitProof(ctx, branch.Client, fork.Liar)
		if err != nil {
			return fork, nil, err
		}
	}
	return fork, proof, nil
}
