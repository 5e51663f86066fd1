package demo

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rala-project/rala/cmd/rala/internal/motions"
	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

// The liar may write anything at first, so that only its expulsion can be what stops it.
const (
	liarName  = "r3"
	ownerName = "r1"

	contestedKey = "payee"
	ownersValue  = "the account of " + ownerName
	liarsValue   = "the account of " + liarName
)

func grantOfEverything(name string, key protocol.PeerKey) protocol.GrantTerms {
	return protocol.GrantTerms{Key: key, Name: name, Scopes: []protocol.Scope{{Prefix: ""}}}
}

// grantAll lets every node write anything. It is the administrator's only act.
func (s *story) grantAll(ctx context.Context) (err error) {
	s.genesis, err = node.Dir(s.devnet.Dir()).Genesis()
	if err != nil {
		return err
	}
	motion := &protocol.Motion{Charter: s.genesis.Charter()}
	for _, name := range s.devnet.Names() {
		card, err := s.devnet.Card(name)
		if err != nil {
			return err
		}
		motion.Grants = append(motion.Grants, grantOfEverything(name, card.PeerKey))
	}
	if err := motions.Sign(motion, []string{s.devnet.AdministratorPath()}); err != nil {
		return err
	}
	if _, err := s.clients[ownerName].Service().Enact(ctx, api.Motion{File: motion.JSON()}); err != nil {
		return err
	}
	for _, c := range s.clients {
		if _, err := c.Snapshot(ctx); err != nil { // a quorum read brings each node its grant
			return err
		}
	}
	fmt.Fprintln(s.Out, "Each has a grant to write anything.")
	return nil
}

// putAsLiar signs a put with the liar's key and hands it straight to another node, as a liar would that has changed its software.
func (s *story) putAsLiar(ctx context.Context, through string) error {
	identity, err := keys.LoadIdentity(filepath.Join(s.devnet.Dir(), liarName, "identity.key"))
	if err != nil {
		return err
	}
	operations, _, err := api.Batch{Operations: []api.Operation{api.Put(contestedKey, []byte(liarsValue))}}.Encode()
	if err != nil {
		return err
	}
	service := s.clients[through].Service()
	latest, err := service.Snapshot(ctx, api.Query{})
	if err != nil {
		return err
	}
	grant := protocol.Driver(driver.Key{}).GrantOf(s.genesis, grantOfEverything(liarName, identity.Public()))
	var salt protocol.Salt
	_, _ = rand.Read(salt[:]) // it never fails
	entry := s.genesis.NewEntry(protocol.Author{Identity: identity, Grant: grant}, latest.Size, salt, operations)
	_, err = service.Submit(ctx, api.Entry{Header: entry.Header, Body: entry.Body})
	return err
}

// contestKey shows that the liar's way of writing works while it has its grant.
func (s *story) contestKey(ctx context.Context) error {
	if err := s.putAsLiar(ctx, ownerName); err != nil {
		return fmt.Errorf("a put by %s: %w", liarName, err)
	}
	if err := s.expectContested(ctx, ownerName, liarsValue, liarName); err != nil {
		return err
	}
	put := api.Batch{Operations: []api.Operation{api.Put(contestedKey, []byte(ownersValue))}}
	if _, err := s.clients[ownerName].Service().Apply(ctx, put); err != nil {
		return fmt.Errorf("a put by %s: %w", ownerName, err)
	}
	s.tell(fmt.Sprintf("%s puts the key %q, and %s changes it to %q.", liarName, contestedKey, ownerName, ownersValue))
	return nil
}

func (s *story) expectContested(ctx context.Context, reader, value, writer string) error {
	read, err := s.clients[reader].WithAttribution().Snapshot(ctx, api.Get(contestedKey))
	if err != nil {
		return fmt.Errorf("a read through %s: %w", reader, err)
	}
	if got := read.Answers[0]; string(got.Value) != value || got.Writer != writer {
		return fmt.Errorf("%s reads %q by %s, and not %q by %s", reader, got.Value, got.Writer, value, writer)
	}
	return nil
}

func (s *story) awaitRevocation(ctx context.Context, name string) error {
	return testnet.Await(ctx, func() error {
		writers, err := s.clients[name].Writers(ctx)
		if err == nil && slices.ContainsFunc(writers, func(w api.Writer) bool { return w.Name == liarName && !w.Revoked }) {
			return fmt.Errorf("%s has not seen the grant of %s revoked", name, liarName)
		}
		return err
	})
}

func (s *story) lockOut(ctx context.Context) error {
	s.heading("5. The liar can write no more")
	for _, name := range s.honest() {
		if err := s.awaitRevocation(ctx, name); err != nil {
			return err
		}
	}
	s.tell(fmt.Sprintf("The eviction has revoked the grant of %s. It tries to overwrite %q with %q all the same.", liarName, contestedKey, liarsValue))
	for _, name := range s.honest() {
		err := s.putAsLiar(ctx, name)
		switch {
		case err == nil:
			return fmt.Errorf("%s took a write from %s after its eviction", name, liarName)
		case !errors.Is(err, api.ErrDenied):
			return fmt.Errorf("the write of %s through %s: %w", liarName, name, err)
		}
		s.Refusal = err.Error()
		if err := s.expectContested(ctx, name, ownersValue, ownerName); err != nil {
			return err
		}
	}
	s.tell(fmt.Sprintf("It hands the signed write to %s, and each says no: %s.", strings.Join(s.honest(), ", "), s.Refusal))
	s.tell(fmt.Sprintf("All still read %q, written by %s.", ownersValue, ownerName))
	return nil
}
