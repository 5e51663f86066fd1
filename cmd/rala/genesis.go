package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/protocol"
)

func readCard(ctx context.Context, path string) (protocol.MemberCard, error) {
	return readDocument(ctx, path, protocol.MaxDocumentBytes, func(file []byte) (protocol.MemberCard, error) {
		card, err := protocol.ParseMemberCard(file)
		if err == nil {
			err = node.Settings{Announce: card.Addrs, API: node.DefaultAPI}.Check()
		}
		return card, err
	})
}

func (c *cli) genesisCommand() *cobra.Command {
	var charter protocol.Charter
	var administrators, spares []string
	var output string
	command := c.command("genesis CARD... --name NAME --admin KEY", "Found a network from its replicas' cards", 1, unlimited, func(ctx context.Context, replicas []string) (err error) {
		for _, text := range administrators {
			var key keys.PublicKey
			if err := key.UnmarshalText([]byte(text)); err != nil {
				return failure{exitUsage, fmt.Errorf("--admin is no public key: %w", err), "give what `rala admin keygen` printed; the key's file stays with its owner."}
			}
			charter.Administrators = append(charter.Administrators, key)
		}
		if err := errors.Join(addCards(ctx, &charter, &charter.Replicas, replicas), addCards(ctx, &charter, &charter.Spares, spares)); err != nil {
			return err
		}
		genesis, err := protocol.NewGenesis(charter)
		if err != nil {
			return err
		}
		if err := saveGenesis(ctx, output, genesis); err != nil || output == "-" {
			return err
		}
		return show(c, map[string]string{"network": genesis.Network().String(), "genesis": output}, func() {
			fmt.Println(genesis.Network())
			fmt.Fprintf(os.Stderr, "Wrote %s. Each founder now runs `rala join` with it, and checks that this ID is the one shown.\n", printable(output))
		})
	})
	flags := command.Flags()
	flags.StringVar(&charter.Name, "name", "", "the `name` that people call the network")
	flags.StringSliceVar(&administrators, "admin", nil, "an administrator's public `key`, from 'rala admin keygen'; may be repeated")
	flags.IntVar(&charter.Threshold, "threshold", 1, "how many administrators must sign a change")
	flags.StringArrayVar(&spares, "spare", nil, "the `card` of a spare, which replaces a liar; may be repeated")
	flags.StringVar((*string)(&charter.Quorum), "quorum", string(protocol.Majority), "the `rule`: majority, or two-thirds, which prevents forks while at most a third lie")
	flags.StringVar((*string)(&charter.Writers), "writers", string(protocol.ListedWriters), "the `policy`: listed, for those with a grant, or open to anyone who can connect")
	flags.StringVarP(&output, "output", "o", "genesis.json", "the `file` to write")
	return explained(command, `Each CARD is the card.json that a founder made with 'rala init'. This writes the genesis, which
every node joins with, and prints the network's ID. The administrators, the threshold, the quorum
rule and the writers' policy can never be changed.`)
}

func addCards(ctx context.Context, charter *protocol.Charter, to *[]protocol.Card, paths []string) error {
	for _, path := range paths {
		card, err := readCard(ctx, path)
		if err != nil {
			return err
		}
		*to = append(*to, card.Card)
		for _, addr := range card.Addrs {
			charter.Peers = append(charter.Peers, fmt.Sprintf("%s/p2p/%s", addr, node.PeerID(card.PeerKey)))
		}
	}
	return nil
}

// saveGenesis keeps another network's, without which its proofs and receipts could not be checked.
func saveGenesis(ctx context.Context, path string, genesis *protocol.Genesis) error {
	if _, err := os.Stat(path); err == nil {
		if old, err := readDocument(ctx, path, protocol.MaxDocumentBytes, protocol.ParseGenesis); err != nil || old.Network() != genesis.Network() {
			return failure{exitUsage, fmt.Errorf("%s exists, and is not this genesis", path), "choose another file with --output."}
		}
	}
	return writeFile(path, genesis.JSON())
}
