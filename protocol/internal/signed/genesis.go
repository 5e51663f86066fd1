package signed

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/layout"
)

// QuorumRule says how many members make a quorum.
type QuorumRule string

// The quorum rules.
const (
	Majority  QuorumRule = "majority"   // more than half: one liar can fork, and is caught
	TwoThirds QuorumRule = "two-thirds" // more than two thirds: a fork needs over a third
)

// Size returns how many of the members make a quorum.
func (rule QuorumRule) Size(members int) int {
	if rule == TwoThirds {
		return 2*members/3 + 1
	}
	return members/2 + 1
}

// WriterPolicy says who may write.
type WriterPolicy string

// The writer policies.
const (
	OpenWriters   WriterPolicy = "open"
	ListedWriters WriterPolicy = "listed" // an entry carries the administrators' grant
)

const (
	maxAdministrators = 32
	maxFounders       = 128
	maxNameBytes      = 128
)

// Charter is what the founders of a network agree on.
type Charter struct {
	Name           string           `json:"name"`
	Devnet         bool             `json:"devnet"` // replicas can be told to lie
	Quorum         QuorumRule       `json:"quorum"`
	Writers        WriterPolicy     `json:"writers"`
	Threshold      int              `json:"threshold"` // how many administrators must sign
	Administrators []keys.PublicKey `json:"administrators"`
	Replicas       []Card           `json:"replicas"`
	Spares         []Card           `json:"spares"`

	// Peers is where to look for the network first. It is no part of the network ID, and may be edited.
	Peers []string `json:"peers,omitempty"`
}

// Genesis is a checked [Charter]. Its hash is the network ID.
type Genesis struct {
	charter Charter
	network Hash
}

type genesisFile struct {
	heading
	Charter
}

var genesisHeading = heading{"rala-genesis", 1}

// NewGenesis checks a charter.
func NewGenesis(c Charter) (*Genesis, error) {
	c = c.clone()
	if err := c.check(); err != nil {
		return nil, fmt.Errorf("bad genesis: %w", err)
	}
	return &Genesis{charter: c, network: c.hash()}, nil
}

// ParseGenesis reads a genesis file.
func ParseGenesis(data []byte) (*Genesis, error) {
	file, err := decodeDocument[genesisFile](data, genesisHeading, MaxDocumentBytes)
	if err != nil {
		return nil, fmt.Errorf("bad genesis: %w", err)
	}
	return NewGenesis(file.Charter)
}

// JSON returns the genesis file.
func (g *Genesis) JSON() []byte { return encodeDocument(genesisFile{genesisHeading, g.charter}) }

// Network returns the network ID.
func (g *Genesis) Network() Hash { return g.network }

// CheckNetwork fails, and names both, unless network is that of the genesis.
func CheckNetwork(g *Genesis, network Hash) error {
	if network != g.network {
		return fmt.Errorf("it is for network %s, and the genesis is of network %s", Short(network), Short(g.network))
	}
	return nil
}

// Charter returns a copy of the genesis's content.
func (g *Genesis) Charter() Charter { return g.charter.clone() }

func (c Charter) clone() Charter {
	c.Administrators = slices.Clone(c.Administrators)
	c.Replicas = slices.Clone(c.Replicas)
	c.Peers = append([]string(nil), c.Peers...)
	c.Spares = append([]Card{}, c.Spares...)
	return c
}

func (c Charter) check() error {
	switch {
	case c.Name == "" || len(c.Name) > maxNameBytes || !utf8.ValidString(c.Name):
		return fmt.Errorf("the name must have 1 to %d bytes of UTF-8", maxNameBytes)
	case c.Quorum != Majority && c.Quorum != TwoThirds:
		return fmt.Errorf("the quorum must be %s or %s, not %.40q", Majority, TwoThirds, c.Quorum)
	case c.Writers != OpenWriters && c.Writers != ListedWriters:
		return fmt.Errorf("the writers must be %s or %s, not %.40q", OpenWriters, ListedWriters, c.Writers)
	case len(c.Administrators) == 0 || len(c.Administrators) > maxAdministrators:
		return fmt.Errorf("it must name 1 to %d administrators", maxAdministrators)
	case c.Threshold < 1 || c.Threshold > len(c.Administrators):
		return fmt.Errorf("the threshold must be from 1 to the %d administrators", len(c.Administrators))
	case len(c.Replicas) == 0:
		return errors.New("it names no replica")
	case len(c.Replicas)+len(c.Spares) > maxFounders:
		return fmt.Errorf("it names more than %d replicas and spares", maxFounders)
	}
	all := slices.Clone(c.Administrators)
	for _, card := range slices.Concat(c.Replicas, c.Spares) {
		all = append(all, card.ReplicaKey, card.PeerKey)
	}
	for i, key := range all {
		if key == (keys.PublicKey{}) {
			return errors.New("a key is missing")
		}
		if slices.Contains(all[:i], key) {
			return fmt.Errorf("the key %s stands twice", key)
		}
	}
	return nil
}

func (c Charter) hash() Hash {
	data := []byte(tagGenesis)
	for _, word := range []string{c.Name, string(c.Quorum), string(c.Writers)} {
		data = layout.AppendSized(data, []byte(word))
	}
	devnet := byte(0)
	if c.Devnet {
		devnet = 1
	}
	data = append(data, devnet, byte(c.Threshold), byte(len(c.Administrators)))
	for _, key := range c.Administrators {
		data = append(data, key[:]...)
	}
	for _, cards := range [][]Card{c.Replicas, c.Spares} {
		data = binary.BigEndian.AppendUint32(data, uint32(len(cards)))
		for _, card := range cards {
			data = card.appendTo(data)
		}
	}
	return HashOf(data)
}
