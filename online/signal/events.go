package signal

// The values of [EventChange.Action].
const (
	EventAdd    = "add"
	EventMove   = "move"
	EventRemove = "remove"
)

// An EventChange adds, moves or removes a scheduled event while the service runs.
// One, or a list of them, is published as JSON on events.<SYMBOL>.
type EventChange struct {
	// Action is [EventMove] by default if Was is given, and otherwise [EventAdd].
	Action string `json:"action,omitempty"`
	Kind   string `json:"kind"`
	// Time is written as a tick's is, or as a date and then "before open" or "after close".
	// To remove, a date alone will do, and without any time all coming events of the kind go.
	Time string `json:"time,omitempty"`
	// Was is the time or the date of the event to move. By default it is the coming one that is nearest to Time.
	Was string `json:"was,omitempty"`
}
