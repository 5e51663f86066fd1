// Package founders gives a new network's nodes their names and first grants, alike for `rala genesis`, devnets and networks in a process.
package founders

import "github.com/rala-project/rala/protocol"

// Name records a replica's or spare's name in a charter. Version 1 has no place for it.
func Name(charter *protocol.Charter, card protocol.Card, name string) {
	if charter.Version < 2 || name == "" {
		return
	}
	if charter.Names == nil {
		charter.Names = map[protocol.ReplicaID]string{}
	}
	charter.Names[card.ID()] = name
}

// OwnGrant lets a node write under its name and a slash.
func OwnGrant(card protocol.Card, name string) protocol.GrantTerms {
	return protocol.GrantTerms{Key: card.PeerKey, Name: name, Scopes: []protocol.Scope{{Prefix: name + "/"}}}
}

// HasGrants reports whether a network's writers have names and scopes.
func HasGrants(charter protocol.Charter) bool {
	return charter.Version > 1 && charter.Writers == protocol.ListedWriters
}

// Writers returns the writers' policy or, if that is empty, the most open one that goes with the readers'.
func Writers(writers protocol.WriterPolicy, readers protocol.ReaderPolicy) protocol.WriterPolicy {
	switch {
	case writers != "":
		return writers
	case readers == protocol.ListedReaders:
		return protocol.ListedWriters
	}
	return protocol.OpenWriters
}
