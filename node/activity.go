package node

// Each answer to a round brings the certificates that the client lacks. So for a client that is always in one, gossip
// only repeats them, and among many such clients that costs more than their rounds. It leaves the decisions' topic then.

// leaveAtTicks is by how many the busy ticks must outnumber the idle ones for that, and the other way round for it to join again.
const leaveAtTicks = 5

// activity decides whether a diskless client needs the decisions' gossip. Only the loop touches it, apart from its channel.
type activity struct {
	busyTicks int // a level, which rises in a busy tick and falls in an idle one
	hasLeft   bool
	changes   chan bool // holds the latest
}

func newActivity() *activity { return &activity{changes: make(chan bool, 1)} }

// tick takes whether the client has had an operation since the last call. A watcher wants others' writes at once, so it keeps the gossip.
func (a *activity) tick(wasBusy, isWatched bool) {
	switch {
	case isWatched:
		a.busyTicks = 0
	case wasBusy:
		a.busyTicks = min(a.busyTicks+1, leaveAtTicks)
	default:
		a.busyTicks = max(a.busyTicks-1, 0)
	}
	if a.hasLeft && a.busyTicks == 0 || !a.hasLeft && a.busyTicks == leaveAtTicks {
		a.hasLeft = !a.hasLeft
		select {
		case <-a.changes:
		default:
		}
		a.changes <- !a.hasLeft
	}
}

// NeedsDecisions tells the gossip when to leave the decisions' topic, and when to join it again.
func (in inbox) NeedsDecisions() <-chan bool { return in.activity.changes }
