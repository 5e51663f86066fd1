package signed

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/document"
	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/scope"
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
	ListedWriters WriterPolicy = "listed" // each needs the administrators' grant
)

// ReaderPolicy says who may read. Reading is all or nothing, since a peer checks whole values.
type ReaderPolicy string

// The reader policies.
const (
	OpenReaders   ReaderPolicy = "open"
	ListedReaders ReaderPolicy = "listed" // members, spares, and keys that have a grant
)

const (
	maxAdministrators = 32
	maxFounders       = 128
	maxFoundingGrants = 1024
	maxNameBytes      = 128

	latestVersion = 2
)

// Charter is what the founders of a network agree on.
type Charter struct {
	// Version is that of the network's formats: 1 or 2. Zero stands for 1.
	Version int `json:"-"`

	Name           string           `json:"name"`
	Devnet         bool             `json:"devnet"` // replicas can be told to lie
	Quorum         QuorumRule       `json:"quorum"`
	Writers        WriterPolicy     `json:"writers"`
	Threshold      int              `json:"threshold"` // how many administrators must sign
	Administrators []keys.PublicKey `json:"administrators"`
	Replicas       []Card           `json:"replicas"`
	Spares         []Card           `json:"spares"`

	// Only version 2 has these.
	Readers ReaderPolicy         `json:"readers,omitempty"` // empty stands for open
	Names   map[ReplicaID]string `json:"names,omitempty"`   // of replicas and spares
	Grants  []GrantTerms         `json:"grants,omitempty"`

	// Peers is where to look for the network first. It is no part of the network ID, and may be edited.
	Peers []string `json:"peers,omitempty"`
}

// Genesis is a checked [Charter]. Its hash is the network ID.
type Genesis struct {
	charter Charter
	network Hash

	grants     []ValidEntry // each once
	grantsByID map[Hash]*GrantTerms
}

type genesisFile struct {
	document.Heading
	Charter
}

type genesisAdditions struct {
	Readers document.Later `json:"readers"`
	Names   document.Later `json:"names"`
	Grants  document.Later `json:"grants"`
}

var genesisHeading = document.Heading{Format: "rala-genesis", Version: latestVersion}

// NewGenesis checks a charter.
func NewGenesis(c Charter) (*Genesis, error) {
	c = c.clone()
	if err := c.check(); err != nil {
		return nil, fmt.Errorf("bad genesis: %w", err)
	}
	g := &Genesis{charter: c, network: c.hash(), grantsByID: map[Hash]*GrantTerms{}}
	for i := range c.Grants {
		entry := NewGrantEntry(g, &c.Grants[i])
		key, _ := entry.Key()
		if g.grantsByID[key.ID()] == nil {
			g.grantsByID[key.ID()] = &c.Grants[i]
			g.grants = append(g.grants, ValidEntry{Entry: entry, Key: key, Content: Content{Grant: &c.Grants[i]}})
		}
	}
	return g, nil
}

// ParseGenesis reads a genesis file.
func ParseGenesis(data []byte) (*Genesis, error) {
	file, err := document.Decode[genesisFile, genesisAdditions](data, genesisHeading, document.MaxBytes)
	if err != nil {
		return nil, fmt.Errorf("bad genesis: %w", err)
	}
	return NewGenesis(file.inVersion(file.Heading.Version))
}

// inVersion completes a charter from a file, whose heading has the version.
func (c Charter) inVersion(version int) Charter {
	if version > 1 {
		c.Version = version
	}
	return c
}

// JSON returns the genesis file.
func (g *Genesis) JSON() []byte {
	return document.Encode(genesisFile{genesisHeading.At(g.Version()), g.charter})
}

// Version returns that of the network's formats: 1 or 2.
func (g *Genesis) Version() int { return g.charter.version() }

func (c Charter) version() int { return max(c.Version, 1) }

// HasGrants reports whether writers are listed by grants in the value, which have scopes and can be revoked.
func HasGrants(g *Genesis) bool { return g.Version() > 1 && g.charter.Writers == ListedWriters }

// HasListedReaders reports whether only members, spares and keys that have a grant may read.
func HasListedReaders(g *Genesis) bool { return g.charter.Readers == ListedReaders }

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
	c.Names, c.Grants = maps.Clone(c.Names), append([]GrantTerms(nil), c.Grants...)
	if len(c.Names) == 0 {
		c.Names = nil
	}
	for i := range c.Grants {
		c.Grants[i].Scopes = append([]scope.Scope{}, c.Grants[i].Scopes...)
	}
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
	case c.Version < 0 || c.Version > latestVersion:
		return fmt.Errorf("the version must be from 1 to %d, not %d", latestVersion, c.Version)
	}
	if err := checkAdministrators(c.Threshold, c.Administrators); err != nil {
		return err
	}
	switch {
	case len(c.Replicas) == 0:
		return errors.New("it names no replica")
	case len(c.Replicas)+len(c.Spares) > maxFounders:
		return fmt.Errorf("it names more than %d replicas and spares", maxFounders)
	}
	all := slices.Clone(c.Administrators)
	for _, card := range slices.Concat(c.Replicas, c.Spares) {
		all = append(all, card.ReplicaKey, card.PeerKey)
	}
	return cmp.Or(checkDistinct(all), c.checkRights(), c.checkNames())
}

func (c Charter) checkRights() error {
	switch {
	case c.version() == 1 && (c.Readers != "" || len(c.Names) > 0 || len(c.Grants) > 0):
		return errors.New("a policy for readers, names and founding grants need version 2")
	case c.Readers != "" && c.Readers != OpenReaders && c.Readers != ListedReaders:
		return fmt.Errorf("the readers must be %s or %s, not %.40q", OpenReaders, ListedReaders, c.Readers)
	case c.Writers == OpenWriters && (c.Readers == ListedReaders || len(c.Grants) > 0):
		return errors.New("listed readers and grants need listed writers")
	case len(c.Grants) > maxFoundingGrants:
		return fmt.Errorf("it has more than %d grants", maxFoundingGrants)
	}
	for i := range c.Grants {
		if err := c.Grants[i].check(); err != nil {
			return fmt.Errorf("grant %d: %w", i+1, err)
		}
	}
	// Every motion holds the genesis, so one that filled a file could never be changed.
	c.Peers = nil
	if len(c.Grants) > 0 && !document.Fits(genesisFile{genesisHeading, c}, document.MaxBytes/2) {
		return errors.New("its grants and their scopes take more than half of a file; leave some to a motion")
	}
	return nil
}

func (c Charter) checkNames() error {
	taken := map[string]bool{}
	for _, card := range slices.Concat(c.Replicas, c.Spares) {
		name := c.Names[card.ID()]
		if err := CheckName(name); err != nil {
			return err
		}
		if taken[name] {
			return fmt.Errorf("two founders have the name %q", name)
		}
		if name != "" {
			taken[name] = true
		}
	}
	if len(taken) != len(c.Names) {
		return errors.New("a name is empty, or is that of no founder")
	}
	return nil
}

func (c Charter) hash() Hash {
	data := []byte(tagGenesis)
	if c.version() > 1 {
		data = []byte(tagGenesisV2)
	}
	for _, word := range []string{c.Name, string(c.Quorum), string(c.Writers)} {
		data = layout.AppendSized(data, []byte(word))
	}
	data = appendAdministrators(append(data, flagByte(c.Devnet)), c.Threshold, c.Administrators)
	for _, cards := range [][]Card{c.Replicas, c.Spares} {
		data = binary.BigEndian.AppendUint32(data, uint32(len(cards)))
		for _, card := range cards {
			data = card.appendTo(data)
		}
	}
	if c.version() > 1 {
		data = c.appendVersion2(data)
	}
	return HashOf(data)
}

func (c Charter) appendVersion2(data []byte) []byte {
	data = layout.AppendSized(data, []byte(cmp.Or(c.Readers, OpenReaders)))
	for _, card := range slices.Concat(c.Replicas, c.Spares) {
		data = layout.AppendSized(data, []byte(c.Names[card.ID()]))
	}
	data = binary.BigEndian.AppendUint32(data, uint32(len(c.Grants)))
	for i := range c.Grants {
		data = c.Grants[i].appendTo(data)
	}
	return data
}
