package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

func (s *story) fork(ctx context.Context) (err error) {
	s.heading("2. One replica lies")
	elements := [2]string{s.freshElement("alice"), s.freshElement("bob")}
	s.Fork, err = s.devnet.Fork(ctx, liarName, setName, elements)
	if err != nil {
		return err
	}
	s.forked = time.Now()
	s.written = append(s.written, elements[:]...)
	left, right := s.Fork.Branches[0], s.Fork.Branches[1]
	s.tell(fmt.Sprintf("While messages between %s and %s are delayed, %s tells each what it wants to hear.", left.Client, right.Client, s.Fork.Liar))
	s.tell(left.String())
	s.tell(right.String())
	return nil
}

func (s *story) prove(ctx context.Context) (err error) {
	s.heading("3. Gossip exposes the fork")
	var held *protocol.Proof
	for _, name := range s.honest() {
		held, err = s.devnet.AwaitProof(ctx, name, s.Fork.Liar)
		if err != nil {
			return err
		}
	}
	s.tell(fmt.Sprintf("%s after the delay ends, %s hold a proof against %s.", since(s.forked), strings.Join(s.honest(), ", "), s.Fork.Liar))

	dir := cmp.Or(s.Save, s.devnet.Dir())
	path := filepath.Join(dir, "proof.json")
	if err := os.WriteFile(path, held.JSON(), 0o600); err != nil {
		return err
	}
	proofFile, proofErr := os.ReadFile(path)
	genesisFile, genesisErr := os.ReadFile(s.devnet.GenesisPath())
	if err := errors.Join(proofErr, genesisErr); err != nil {
		return err
	}
	if s.Save != "" {
		if err := os.WriteFile(filepath.Join(s.Save, "genesis.json"), genesisFile, 0o600); err != nil {
			return err
		}
	}
	proof, err := verifyOffline(proofFile, genesisFile)
	if err != nil {
		return err
	}
	s.Proof = api.Summarise(proof)
	s.tell(fmt.Sprintf("Wrote %s (%d bytes), and verified it from the genesis alone:", path, len(proofFile)))
	var signed []string
	for _, statement := range proof.Statements {
		signed = append(signed, protocol.Short(statement.Root))
	}
	s.tell(fmt.Sprintf("%s is guilty of %s. It signed %s.", s.devnet.Name(proof.Accused), proof.Offence, strings.Join(signed, " and ")))
	return nil
}

func verifyOffline(proofFile, genesisFile []byte) (*protocol.Proof, error) {
	genesis, err := protocol.ParseGenesis(genesisFile)
	if err != nil {
		return nil, err
	}
	proof, err := protocol.ParseProof(proofFile)
	if err != nil {
		return nil, err
	}
	if err := proof.Verify(genesis); err != nil {
		return nil, fmt.Errorf("the proof does not hold: %w", err)
	}
	return proof, nil
}

func (s *story) heal(ctx context.Context) error {
	s.heading("4. The network heals, with no administrator")
	var status api.Status
	for _, name := range s.honest() {
		if err := testnet.Await(ctx, func() (err error) {
			status, err = s.clients[name].Service().Status(ctx)
			if err != nil {
				return err
			}
			s.Members = s.names(status.Members)
			if !slices.Equal(s.Members, s.honest()) || !status.Signing || status.Period == 0 || status.KeyPeriod != status.Period {
				return fmt.Errorf("%s sees the members %v, and its key is at period %d of %d", name, s.Members, status.KeyPeriod, status.Period)
			}
			return nil
		}); err != nil {
			return err
		}
	}
	s.Period = status.Period
	s.tell(fmt.Sprintf("%s after the delay ends, %s is evicted and the members are %s.",
		since(s.forked), strings.Join(s.names(status.Evicted), ", "), strings.Join(s.Members, ", ")))
	s.tell(fmt.Sprintf("Their keys have moved on to period %d, and can no longer sign for an earlier one.", s.Period))
	return nil
}

func (s *story) names(replicas []protocol.ReplicaID) (names []string) {
	for _, replica := range replicas {
		names = append(names, s.devnet.Name(replica))
	}
	slices.Sort(names)
	return names
}
