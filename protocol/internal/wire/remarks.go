package wire

import (
	"github.com/rala-project/rala/protocol/internal/pb"
	"github.com/rala-project/rala/protocol/internal/signed"
)

// Remarks is what a reply says beyond release 1's fields. A peer of that release makes none, and passes over them.
//
// Programs may write a [Reply] or a [Message] without keys, so neither can gain a field. In a message that has a
// reply, the [Page] therefore carries the remarks. The verifier moves them to [Input], so no role sees that page.
type Remarks struct {
	Announces bool // the sender tells the other members what it signs, and sends on the certificate
	Crowded   bool // a crowd of clients is writing
	Refusal   Refusal
}

// SetReply makes a message a reply with remarks.
func SetReply(m *Message, r *Reply, remarks Remarks) { m.Reply, m.Page = r, &Page{remarks: &remarks} }

// RemarksOf returns what [SetReply] was given.
func RemarksOf(m *Message) Remarks {
	if m.Page == nil || m.Page.remarks == nil {
		return Remarks{}
	}
	return *m.Page.remarks
}

// IsPage reports whether a message answers a survey.
func IsPage(m *Message) bool { return m.Page != nil && m.Page.remarks == nil }

func encodeReply(r *Reply, remarks Remarks) *pb.Reply {
	return &pb.Reply{
		Statement: encodeOptional(r.Statement), Value: encodeDiff(r.Value), Announces: remarks.Announces, Crowded: remarks.Crowded,
		Refused: signed.AppendKeys(nil, remarks.Refusal.Keys), FullShare: uint32(remarks.Refusal.Full),
	}
}

func (d *decoder) reply(m *Message, w *pb.Reply) {
	refusal := Refusal{d.keys("refused", w.Refused, MaxRefused), Share(w.FullShare)}
	SetReply(m, &Reply{d.optionalStatement(w.Statement), d.diff(w.Value)}, Remarks{Announces: w.Announces, Crowded: w.Crowded, Refusal: refusal})
}
