package signal

import "time"

// A Bar is one minute of trading, or the closing auction. A minute without
// trades repeats the last close, with Trades 0.
type Bar struct {
	Header
	Open   float64 `json:"open"`
	High   float64 `json:"high"`
	Low    float64 `json:"low"`
	Close  float64 `json:"close"`
	Volume float64 `json:"volume"`
	Trades int64   `json:"trades"`
}

// A Revision is the whole of a bar that late data has changed. Its Time is that
// bar's end, and it replaces the bar and any earlier revision with that Time.
type Revision Bar

// Feed accounts for every tick of a symbol since its first.
type Feed struct {
	Header
	// Accepted counts the ticks that entered a bar.
	Accepted uint64 `json:"accepted"`
	// Refused counts the others by reason.
	Refused map[string]uint64 `json:"refused"`
	// Pending counts those held back by the grace period or the spike filter.
	Pending int `json:"pending"`
	// Gaps counts the jumps in the feed's own seq, and Missing the numbers that never came.
	Gaps    uint64 `json:"gaps"`
	Missing uint64 `json:"missing"`
	Bars    uint64 `json:"bars"`
	Days    int    `json:"days"`
	// LastTick is the latest stamp taken, or nil.
	LastTick *time.Time `json:"last_tick"`
	// Live says that the symbol's bars follow the clock.
	Live     bool   `json:"live"`
	Calendar string `json:"calendar"`
	// Down says that the feed is known to be away, so that its empty minutes teach the models nothing.
	Down bool `json:"down,omitempty"`
	// Unplaced describes the latest replays that brought bars which could not be put in their place.
	Unplaced []Unplaced `json:"unplaced,omitempty"`
}

// Unplaced counts the ticks of one replay that were refused although the service may lack them.
type Unplaced struct {
	// Source is the replay's fingerprint, in hexadecimal.
	Source string `json:"source"`
	Ticks  uint64 `json:"ticks"`
	// Cause says why the first of them was refused.
	Cause string `json:"cause"`
}

// A Reject is one refused tick. In a flood only a sample is published.
type Reject struct {
	Header
	Reason string `json:"reason"`
	// Count is the exact number of ticks refused for this reason so far.
	Count uint64 `json:"count"`
	// Detail names the fault, where the reason alone does not.
	Detail string       `json:"detail,omitempty"`
	Tick   RejectedTick `json:"tick"`
}

// A RejectedTick holds what could be read of a tick. The rest is nil.
type RejectedTick struct {
	Time  *time.Time `json:"time"`
	Price *float64   `json:"price"`
	Size  *float64   `json:"size"`
	// Text is the start of a JSON tick that was refused as it was read.
	Text string `json:"text,omitempty"`
}
