package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rala-project/rala/node/api"
)

// internet is machines in network namespaces, on a bridge that leads nowhere else.
type internet struct {
	t        *testing.T
	dir      string // shared by all the machines, so that they can exchange cards
	wan      *machine
	machines []*machine
}

type machine struct {
	*internet
	name, namespace string
	address         string // as the others see it
	node            *exec.Cmd
}

func newInternet(t *testing.T) *internet {
	for _, tool := range []string{"ip", "nft"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("it needs iproute2 and nftables: %v", err)
		}
	}
	output, err := exec.Command("unshare", "--net", "--mount", "nft", "add", "table", "ip", "probe").CombinedOutput()
	if os.Geteuid() != 0 || err != nil {
		t.Skipf("it needs root, to make network namespaces: %s", output)
	}
	n := &internet{t: t, dir: t.TempDir()}
	n.wan = n.isolated("wan")
	n.wan.sh("ip link add bridge0 type bridge && ip link set bridge0 up")
	return n
}

func (n *internet) isolated(name string) *machine {
	m := &machine{internet: n, name: name, namespace: fmt.Sprintf("rala%d-%s", os.Getpid(), name)}
	if output, err := exec.Command("ip", "netns", "add", m.namespace).CombinedOutput(); err != nil {
		n.t.Fatalf("%v: %s", err, output)
	}
	n.t.Cleanup(func() {
		if m.node != nil {
			_, _ = m.node.Process.Kill(), m.node.Wait()
		}
		_ = exec.Command("ip", "netns", "delete", m.namespace).Run()
		if log := m.log(); n.t.Failed() || strings.Contains(log, "panic:") || strings.Contains(log, "DATA RACE") {
			n.t.Errorf("%s's log ends:\n%s", name, log[max(len(log)-1500, 0):])
		}
	})
	m.sh("ip link set lo up")
	return m
}

// public takes its address from a range that libp2p holds to be public.
func (n *internet) public(name string) *machine {
	m := n.isolated(name)
	n.machines = append(n.machines, m)
	m.address = fmt.Sprint("11.0.0.", len(n.machines))
	n.wan.sh("ip link add to-" + name + " type veth peer name eth0 netns " + m.namespace + " && ip link set to-" + name + " master bridge0 up")
	m.sh("ip addr add " + m.address + "/24 dev eth0 && ip link set eth0 up")
	return m
}

// behindNAT has random ports, so that no hole can be punched.
func (n *internet) behindNAT(name string) *machine {
	m, _ := n.behindRouter(name, "masquerade fully-random")
	return m
}

func (n *internet) behindRouter(name, translation string) (m, router *machine) {
	router, m = n.public(name+"-nat"), n.isolated(name)
	router.sh("ip link add lan type veth peer name eth0 netns " + m.namespace + ` && ip addr add 192.168.1.1/24 dev lan && ip link set lan up
		echo 1 > /proc/sys/net/ipv4/ip_forward
		nft 'add table ip nat; add chain ip nat out { type nat hook postrouting priority 100; }'
		nft 'add rule ip nat out oifname "eth0" ` + translation + `'`)
	m.sh("ip addr add 192.168.1.2/24 dev eth0 && ip link set eth0 up && ip route add default via 192.168.1.1")
	m.address = router.address
	return m, router
}

// partition silently drops all packets between these machines and the rest.
func (n *internet) partition(side ...*machine) (mend func()) {
	var addresses []string
	for _, m := range side {
		addresses = append(addresses, m.address)
	}
	for _, m := range side {
		m.sh(`nft 'add table ip cut; add chain ip cut in { type filter hook input priority 0; }'
			nft 'add chain ip cut out { type filter hook output priority 0; }'
			nft 'add rule ip cut in iifname "eth0" ip saddr != {` + strings.Join(addresses, ",") + `} drop'`)
	}
	return func() {
		for _, m := range side {
			m.sh("nft delete table ip cut")
		}
	}
}

func (m *machine) command(script string) *exec.Cmd {
	command := exec.Command("ip", "netns", "exec", m.namespace, "sh", "-ec", script)
	command.Dir, command.SysProcAttr = m.dir, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	command.Env = []string{"PATH=" + os.Getenv("PATH"), "RALA_DIR=" + filepath.Join(m.dir, m.name), "GORACE=atexit_sleep_ms=0"}
	return command
}

func (m *machine) try(script string) (stdout string, err error) {
	var problems bytes.Buffer
	command := m.command(script)
	command.Stderr = &problems
	output, err := command.Output()
	if err != nil {
		err = fmt.Errorf("on %s, %s: %w: %s%s", m.name, script, err, output, &problems)
	}
	return strings.TrimSpace(string(output)), err
}

func (m *machine) sh(script string) string {
	m.t.Helper()
	output, err := m.try(script)
	if err != nil {
		m.t.Fatal(err)
	}
	return output
}

func (m *machine) eventually(script string) {
	m.t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(50 * time.Millisecond) {
		if _, err := m.try(script); err == nil {
			return
		} else if time.Now().After(deadline) {
			m.t.Fatal(err)
		}
	}
}

// serve runs a node, as systemd would.
func (m *machine) serve(script string) {
	m.t.Helper()
	m.node = m.command("exec " + script + " >>" + m.name + ".log 2>&1")
	if err := m.node.Start(); err != nil {
		m.t.Fatal(err)
	}
	m.eventually("rala status")
}

func (m *machine) stop() {
	m.t.Helper()
	_ = m.node.Process.Signal(syscall.SIGTERM)
	if err := m.node.Wait(); err != nil {
		m.t.Errorf("%s does not stop cleanly: %v", m.name, err)
	}
	m.node = nil
}

func (m *machine) log() string {
	log, _ := os.ReadFile(filepath.Join(m.dir, m.name+".log"))
	return string(log)
}

func (m *machine) status() (s api.Status) {
	m.t.Helper()
	if err := json.Unmarshal([]byte(m.sh("rala status --json")), &s); err != nil {
		m.t.Fatal(err)
	}
	return s
}

func (m *machine) peakMiB() int {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", m.node.Process.Pid))
	kib, _ := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
	return kib >> 10
}
