package signed

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
)

// Why a change of the members is a mistake. The protocol itself would take any of them.
var (
	errAlreadyNamed = errors.New("it is named already")
	errRetired      = errors.New("it has been removed or evicted, and an ID never returns; give the machine new keys")
	errKeyInUse     = errors.New("another replica has one of its keys")
	errNameInUse    = errors.New("another member or spare has its name")
	errUnknown      = errors.New("it is neither a member nor a spare")
	errNoMemberLeft = errors.New("the change would leave no member")
)

var errNoMarkLeft = fmt.Errorf("the network has used its %d administrators' marks, so they can no longer change its members or spares; "+
	"to do that, export the data and found a new network", MaxAdministeredMarks)

// Review returns the members that an administrators' change would leave, or says why it is a mistake.
func (c *Configuration) Review(marks []Mark) ([]ReplicaID, error) {
	if c.MarksLeft() == 0 {
		return nil, errNoMarkLeft
	}
	next := *c
	next.marks, next.cards, next.names = maps.Clone(next.marks), maps.Clone(next.cards), maps.Clone(next.names)
	for _, mark := range marks {
		if err := next.checkMark(mark); err != nil {
			verb := "add"
			if mark.kind == Removed {
				verb = "remove"
			}
			return nil, fmt.Errorf("cannot %s replica %s: %w", verb, next.label(mark), err)
		}
		next.add(mark)
	}
	next.sortNamed()
	// This comes last, since a replacement may take the name of the replica that it replaces.
	for _, mark := range marks {
		if next.sharesName(mark) {
			return nil, fmt.Errorf("cannot add replica %s: %w", next.label(mark), errNameInUse)
		}
	}
	members := next.Members()
	if len(members) == 0 {
		return nil, errNoMemberLeft
	}
	return members, nil
}

// label gives the short ID of a mark's replica, and its name if it has one.
func (c *Configuration) label(mark Mark) string {
	if name := cmp.Or(c.names[mark.replica], mark.name); name != "" {
		return fmt.Sprintf("%s, named %q", Short(mark.replica), name)
	}
	return Short(mark.replica)
}

func (c *Configuration) sharesName(mark Mark) bool {
	return mark.name != "" && slices.ContainsFunc(c.named, func(id ReplicaID) bool {
		return id != mark.replica && c.names[id] == mark.name && !c.IsExcluded(id)
	})
}

func (c *Configuration) checkMark(mark Mark) error {
	switch has := c.marks[mark.replica]; {
	case mark.kind == Removed && !has.isMember() && !has.isUnusedSpare():
		return errUnknown
	case mark.kind == Removed:
		return nil
	case has.isExcluded():
		return errRetired
	case has.isMember() || has&mark.kind != 0:
		return errAlreadyNamed
	}
	for id, card := range c.cards {
		if id != mark.replica && (card.PeerKey == mark.card.PeerKey || card.ReplicaKey == mark.card.ReplicaKey) {
			return errKeyInUse
		}
	}
	return nil
}
