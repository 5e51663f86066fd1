package liar

import "github.com/rala-project/rala/protocol"

// garbage corrupts a message, and gossips another corrupt copy beside each reply.
func (l *Liar) garbage(e protocol.Envelope) []protocol.Packet {
	packets := []protocol.Packet{{Route: e.Route, To: e.To, Data: l.corrupt(e.Message)}}
	if e.Answers != nil {
		packets = append(packets, protocol.Packet{Route: protocol.RouteDecisions, Data: l.corrupt(e.Message)})
	}
	return packets
}

// corrupt returns a message with a bad signature, cut short, with bits flipped, or replaced by noise.
func (l *Liar) corrupt(m *protocol.Message) []byte {
	data := m.Encode()
	switch choice := l.random.IntN(4); {
	case choice == 0 && m.Reply != nil && m.Reply.Statement != nil:
		// Were a bad signature evidence, this would be an equivocation.
		statement := *m.Reply.Statement
		statement.Root[0] ^= 1
		altered := *m
		altered.Reply = &protocol.Reply{Statement: &statement, Value: m.Reply.Value}
		return altered.Encode()
	case choice == 1:
		return data[:l.random.IntN(len(data))]
	case choice == 2:
		for range 1 + len(data)/64 {
			data[l.random.IntN(len(data))] ^= 1 << l.random.IntN(8)
		}
		return data
	}
	noise := make([]byte, 1+l.random.IntN(2048))
	_, _ = l.source.Read(noise) // it never fails
	return noise
}
