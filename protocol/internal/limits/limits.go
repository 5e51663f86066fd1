// Package limits lists the caps that bound a peer's memory and work. None is
// needed for safety, and peers with different limits work together. The simulator
// shrinks them by seed, so that short runs reach them.
package limits

// Limits is one peer's caps.
type Limits struct {
	// Span is how much history stays in memory, in entries and certificates. It is also the
	// distance between two restart points, and between two values that are stored whole.
	Span uint64

	// A message stops growing at its budget. One more entry still fits the wire's limit.
	PageBytes  int // in catch-up
	RoundBytes int // in a proposal or a reply

	MessageEntries       int    // sent or asked for at once
	PageCertificates     int    // in one page of catch-up
	ProposalCertificates uint64 // the latest ones, which a proposal brings along unasked
	ReplyCertificates    uint64 // the same, for a reply
	ReplyEntries         uint64 // a client that lacks more gets none unasked

	// DiffKeys is how many keys describe a value at once. One that needs more is proposed, and fetched, in pieces.
	DiffKeys int

	// RecentStatements is how many of a replica's statements are kept outside certificates.
	// It is also for how many rounds a late statement still counts.
	RecentStatements int
	// ProposalsPerPeer is how many of one peer's proposals a replica answers in one flush.
	ProposalsPerPeer int

	// Overlap is how many uncertified entries, and how many reads' rounds, a peer that is no member has open while others write.
	Overlap int

	OpenOperations int // of this peer's callers
	QueuedBytes    int // of writes that are not yet in an entry

	// The entries that wait for a member's intake.
	HeldEntries int
	HeldBytes   int
	HeldShare   int // of one sender, and of one author. A peer that is no member proposes no more uncertified entries than this

	// An intake stops growing at either of these. The entry of the member's own callers comes on top.
	IntakeEntries int
	IntakeBytes   int
	// OpenIntakes is how many a member may have that no certificate contains. With more than
	// one, writers can keep the members from agreeing. Release 1 has, in effect, no limit.
	OpenIntakes int
	// Crowd is how many clients must have written lately for a member to let their entries gather.
	Crowd int

	// The parts of messages that wait for something to be fetched.
	WaitingTasks          int // for each sender
	WaitingBytes          int // for each sender
	StrangersWaitingBytes int // for all non-members together
	OwnWaitingBytes       int // what each non-member may hold even when that is used up

	// The reads of old history that a non-member has caused, and not yet waited for.
	PauseAtReads      uint64 // beyond this its next request waits
	StopAtReads       uint64 // beyond this the work for it stops, even half-way
	RepaidReadsInTick uint64 // by all non-members together
}

// Default returns the limits of a node.
func Default() Limits {
	return Limits{
		Span: 256,

		PageBytes:  4 << 20,
		RoundBytes: 1 << 20,

		MessageEntries:       4096,
		PageCertificates:     256,
		ProposalCertificates: 8,
		ReplyCertificates:    32,
		ReplyEntries:         1024,

		DiffKeys: 1 << 14,

		RecentStatements: 32,
		ProposalsPerPeer: 16,
		Overlap:          4,

		OpenOperations: 1 << 16,
		QueuedBytes:    64 << 20,

		HeldEntries: 1 << 13,
		HeldBytes:   64 << 20,
		HeldShare:   64,

		IntakeEntries: 256,
		IntakeBytes:   4 << 20,
		OpenIntakes:   1,
		Crowd:         16,

		WaitingTasks:          1024,
		WaitingBytes:          32 << 20,
		StrangersWaitingBytes: 32 << 20,
		OwnWaitingBytes:       256 << 10,

		PauseAtReads:      1024,
		StopAtReads:       4096,
		RepaidReadsInTick: 1024,
	}
}

// LiftIntake makes a member join all that reaches it at once. Release 1 does that, and so does a member that floods.
func (l *Limits) LiftIntake() {
	const plenty = 1 << 20
	l.OpenIntakes, l.IntakeEntries, l.HeldEntries, l.HeldShare, l.Crowd = plenty, plenty, plenty, plenty, plenty
	l.IntakeBytes, l.HeldBytes = 1<<30, 1<<30
}
