package testnet

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rala-project/rala/internal/whole"
	"github.com/rala-project/rala/node/api"
)

// Go reads the clock without the C library, and Linux has no namespace for the wall clock. So a test's node sets its own:
// it rewrites the constant that time.Now adds to the system's seconds. Monotonic time is untouched, as when a real clock is set.

const (
	clockFile  = "clock" // in a node's directory: how many seconds its clock is ahead
	year       = 365 * 24 * 60 * 60
	unixToWall = 2682288000 // from 1885, where a time.Time starts, to 1970
)

func init() {
	if len(os.Args) >= 4 && os.Args[1] == "run" { // as in TestMain
		obeyClockFile(os.Args[3])
	}
}

// openClock finds that constant in this process's code.
func openClock() (memory *os.File, address int64, err error) {
	memory, err = os.OpenFile("/proc/self/mem", os.O_RDWR, 0)
	if err != nil {
		return nil, 0, err
	}
	code, start := make([]byte, 256), int64(reflect.ValueOf(time.Now).Pointer())
	_, err = memory.ReadAt(code, start)
	at := bytes.Index(code, binary.LittleEndian.AppendUint32(nil, unixToWall))
	if err != nil || at < 0 {
		return nil, 0, errors.Join(errors.New("time.Now is compiled in another way"), err, memory.Close())
	}
	return memory, start + int64(at), nil
}

// obeyClockFile keeps the process's clock as its directory says, if that has a clock file.
func obeyClockFile(dir string) {
	path := filepath.Join(dir, clockFile)
	if _, err := os.Stat(path); err != nil {
		return
	}
	memory, address, err := openClock()
	must(0, err)
	set := func() {
		ahead := must(strconv.ParseInt(string(must(os.ReadFile(path))), 10, 64))
		must(memory.WriteAt(binary.LittleEndian.AppendUint32(nil, uint32(unixToWall+ahead)), address))
	}
	set()
	go func() {
		for range time.Tick(50 * time.Millisecond) {
			set()
		}
	}()
}

func needClocks(t *testing.T) {
	memory, _, err := openClock()
	if err != nil {
		t.Skip("a process cannot set its own clock here:", err)
	}
	must(0, memory.Close())
	t.Parallel()
}

// setClock moves the clock of a node that was started after the first call.
func (r rig) setClock(name string, ahead int64) {
	must(0, whole.Write(filepath.Join(string(r.nodeDir(name)), clockFile), strconv.AppendInt(nil, ahead, 10)))
}

func (r rig) listen(name string, addresses ...string) {
	settings := must(r.nodeDir(name).Settings())
	settings.Listen = addresses
	must(0, r.nodeDir(name).SetSettings(settings))
}

func (r rig) awaitSkew(viewer, subject string, ahead int64) {
	r.t.Helper()
	r.awaitSeen(viewer, subject, func(m api.Member) bool { return signs(m) && m.ClockSkew > ahead-60 && m.ClockSkew < ahead+60 })
}

func TestNodesWorkWithClocksThatAreAYearOffOrJump(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits for several timeouts")
	}
	needClocks(t)
	r := up(t, 3, 0)
	must(0, r.stopAll())
	for name, ahead := range map[string]int64{"r1": 0, "r2": year, "r3": -year} {
		r.setClock(name, ahead)
	}
	r.restart("r1")
	for _, name := range []string{"r2", "r3"} { // these two meet through r1's relay, whose slots are dated
		r.listen(name)
		r.do(func(ctx context.Context) error { return r.spawn(ctx, name) })
	}
	r.awaitSkew("r1", "r2", year)
	r.awaitSkew("r1", "r3", -year)
	r.awaitSkew("r2", "r3", -2*year)
	if addrs := must(must(r.Client("r3")).Status(t.Context())).Addrs; len(addrs) > 0 {
		t.Fatalf("r3 listens at %v, so the relay is not tested", addrs)
	}
	traffic := r.startTraffic(r.Names()...)
	traffic.awaitMore(10)

	r.setClock("r3", year)
	r.awaitSkew("r1", "r3", year)
	traffic.awaitMore(10)
	traffic.stop()
	r.expectEverywhere(traffic.written(), r.Names()...)

	// r2's clock is put right, and it listens. The record of its new address has a lower sequence number than the old one.
	must(0, r.Kill("r2"))
	r.setClock("r2", 0)
	r.listen("r2", "/ip4/127.0.0.1/tcp/0")
	r.restart("r2")
	r.awaitSkew("r1", "r2", 0)
	moved, _, _ := strings.Cut(must(must(r.Client("r2")).Status(t.Context())).Addrs[0], "/p2p/")

	// r1's clock jumps back just after it last heard from r2. It must still give up on the dead connection.
	process, _ := r.nodeDir("r2").Process()
	must(0, syscall.Kill(process.PID, syscall.SIGSTOP))
	r.setClock("r1", -year)
	r.awaitSkew("r3", "r1", -2*year)
	r.awaitSeen("r1", "r2", func(m api.Member) bool { return !m.Reachable })
	must(0, r.Kill("r2"))
	r.awaitSeen("r1", "r2", func(m api.Member) bool { return strings.Contains(m.Problem, moved) })
	r.do(func(ctx context.Context) error { return r.add(ctx, "r1", "last") })
}

func TestNodesThatHaveOnlyQUICSayThatTheirClocksDiffer(t *testing.T) {
	needClocks(t)
	r := up(t, 2, 0)
	must(0, r.stopAll())
	for _, name := range r.Names() {
		addresses := must(r.nodeDir(name).Settings()).Listen
		r.listen(name, slices.DeleteFunc(addresses, func(address string) bool { return !strings.Contains(address, "quic") })...)
	}
	r.setClock("r2", year)
	r.restart(r.Names()...)
	blamesClock := func(m api.Member) bool { return !m.Reachable && strings.Contains(m.Problem, "clock") }
	r.awaitSeen("r1", "r2", blamesClock)
	r.awaitSeen("r2", "r1", blamesClock)
}
