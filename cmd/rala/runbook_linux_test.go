package main

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"
)

const bothKeys = " --key one.key --key two.key --timeout 2m"

// story follows docs/runbook.md through the life of one network.
type story struct {
	*internet
	members []*machine
	home    *machine // a writer behind NAT
	written int
}

func TestTheRunbookAcrossMachines(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs a dozen machines, and measures time and memory")
	}
	s := &story{internet: newInternet(t)}
	s.found()
	s.joinFromBehindNAT()
	s.surviveAPartition()
	s.replaceEveryFounder()
	s.evictALiar()
	s.moveAMember()
	s.withstandAStranger()
}

func (s *story) found() {
	s.members = []*machine{s.public("a"), s.public("b"), s.public("c")}
	for _, m := range s.members {
		m.sh("rala init")
	}
	s.members[0].sh(`rala genesis a/card.json b/card.json c/card.json --name test --threshold 2 \
		--admin "$(rala admin keygen one.key)" --admin "$(rala admin keygen two.key)"`)
	for _, m := range s.members {
		m.serve("rala join genesis.json")
	}
	for _, m := range s.members {
		m.eventually("rala doctor")
		m.sh("rala admin grant " + m.name + "/card.json" + bothKeys)
	}
}

func (s *story) join(m *machine) *machine {
	m.serve("rala join " + s.members[0].sh("rala invite"))
	m.eventually("rala doctor")
	m.sh("rala keys card " + m.name + "/card.json")
	s.members[0].sh("rala admin grant " + m.name + "/card.json" + bothKeys)
	return m
}

func (s *story) write(through *machine) error {
	_, err := through.try(fmt.Sprint("rala set add s ", s.written+1, " --timeout 1m"))
	if err == nil {
		s.written++
	}
	return err
}

func (s *story) mustWrite(through *machine) {
	s.t.Helper()
	if err := s.write(through); err != nil {
		s.t.Fatal(err)
	}
}

func (s *story) readsEverything(m *machine) {
	s.t.Helper()
	if read := len(strings.Fields(m.sh("rala set list s --timeout 2m"))); read != s.written {
		s.t.Fatalf("%s reads %d of %d writes", m.name, read, s.written)
	}
}

// underLoad fails the test if one write fails, or if none is made meanwhile.
func (s *story) underLoad(work func()) {
	s.t.Helper()
	ctx, stop := context.WithCancel(s.t.Context())
	defer stop()
	before, failed := s.written, make(chan error, 1)
	go func() {
		var err error
		for ctx.Err() == nil && err == nil {
			err = s.write(s.home)
		}
		failed <- err
	}()
	work()
	stop()
	if err := <-failed; err != nil || s.written < before+3 {
		s.t.Fatalf("after %d writes: %v", s.written-before, err)
	}
	s.t.Logf("%d writes meanwhile, and none failed", s.written-before)
}

func (s *story) joinFromBehindNAT() {
	s.home = s.join(s.behindNAT("home"))
	s.mustWrite(s.home)
	s.readsEverything(s.members[2])
	s.home.sh("crowd genesis.json")
}

func (s *story) surviveAPartition() {
	minority := s.members[2]
	mend := s.partition(minority)
	minority.eventually("rala status | grep 'no quorum'")
	if _, err := minority.try("rala set list s --timeout 3s"); err == nil || !strings.Contains(err.Error(), "exit status 3: error: no quorum") {
		s.t.Fatalf("the minority answers: %v", err)
	}
	for range 5 {
		s.mustWrite(s.home)
	}
	root := s.members[0].sh("rala snapshot counter:none --json | grep root")
	mend()
	mended := time.Now()
	minority.eventually("rala status --json | grep -F '" + strings.TrimSuffix(root, ",") + "'")
	if took := time.Since(mended); took > 5*time.Second {
		s.t.Errorf("the sides are level only %s after the partition", took)
	} else {
		s.t.Logf("level %s after the partition", took)
	}
}

func (s *story) replaceEveryFounder() {
	sleeper, founders := s.public("sleeper"), s.members
	sleeper.sh("rala join genesis.json --exit --timeout 2m")
	successors := []*machine{s.join(s.public("d")), s.join(s.public("e")), s.join(s.public("f"))}
	s.underLoad(func() {
		for i, successor := range successors {
			replace := fmt.Sprintf("rala member replace %.8s %s/card.json", founders[i].status().ID, successor.name)
			successor.sh(replace + " --key one.key --output motion.json --timeout 2m")
			sleeper.sh("rala admin sign motion.json --key two.key")
			successor.sh("rala admin submit motion.json --timeout 2m")
			if i > 0 {
				founders[i].stop()
			}
		}
	})
	s.members = successors

	// The sleeper knows the founders alone, of which one still runs as an observer.
	sleeper.serve("rala run")
	s.readsEverything(sleeper)
	sleeper.stop()
	founders[0].stop()
	_, address, _ := strings.Cut(successors[0].sh("rala invite"), "@")
	latecomer := s.public("late")
	latecomer.serve("rala join genesis.json --peer " + address)
	s.readsEverything(latecomer)
	latecomer.stop()
}

// The liar is a member whose directory runs on both sides of a partition.
func (s *story) evictALiar() {
	liar, left, right := s.members[0], s.members[1], s.members[2]
	spare, twin := s.join(s.behindNAT("spare")), s.public("twin")
	left.sh("rala spare add spare/card.json" + bothKeys + " && mkdir away && mv one.key two.key away")
	id := liar.status().ID.String()
	liar.eventually("rala spare list | grep spare")
	liar.stop()
	liar.sh("cp -r d twin")
	mend := s.partition(twin, right)
	liar.serve("rala run")
	twin.serve("rala run")
	s.mustWrite(left)
	s.mustWrite(right)
	mend()
	s.members = []*machine{left, right, spare}
	for _, m := range append(s.members, s.home) {
		m.eventually(fmt.Sprintf("rala member list | grep '%.8s  *evicted' && test $(rala member list | grep -c 'replica  *yes') = 3", id))
	}
	s.home.sh("rala proof export " + id + " proof.json && rala proof verify proof.json --genesis genesis.json")
	liar.stop()
	twin.stop()
	s.readsEverything(s.home)

	// Now the quorum needs the member behind NAT, which the writer behind another reaches only through a relay.
	right.stop()
	s.mustWrite(s.home)
}

// The writer cannot be dialled, so it must find the new address itself.
func (s *story) moveAMember() {
	moved := s.members[1]
	moved.address = "11.0.0.200"
	moved.sh("ip addr flush dev eth0 && ip addr add " + moved.address + "/24 dev eth0")
	moved.serve("rala run")
	s.home.eventually("grep " + moved.address + " home/peers.json && test $(rala member list | grep -c 'replica  *yes') = 3")
	s.readsEverything(moved)
}

func (s *story) withstandAStranger() {
	target, stranger := s.members[0], s.public("stranger")
	size := target.status().Size
	before := s.written
	s.underLoad(func() { s.t.Log(stranger.sh("flood genesis.json " + target.sh("rala invite"))) })
	s.readsEverything(target)
	status, peak := target.status(), target.peakMiB()
	s.t.Logf("the flooded member peaked at %d MiB", peak)
	if peak > 1024 || len(status.Accused) != 1 || status.Size != size+uint64(s.written-before) {
		s.t.Errorf("it accuses %d, and has grown by %d entries for %d writes", len(status.Accused), status.Size-size, s.written-before)
	}
}
