// Package ingest cleans one symbol's trades and builds minute bars from them.
//
// It has no clock and does no I/O: time arrives as data, in nanoseconds since
// the Unix epoch.
package ingest

import "fmt"

// Bounds on a tick. They keep every sum and ratio of ticks finite.
const (
	minPrice = 1e-15
	maxPrice = 1e15
	maxSize  = 1e18

	// MinTime and MaxTime bound a stamp to the years 1971 to 2199.
	MinTime int64 = 31_536_000e9
	MaxTime int64 = 7_258_118_400e9
)

// A Tick is one trade.
type Tick struct {
	Time  int64
	Price float64
	Size  float64
}

// Detail holds the optional fields of a tick. It is kept apart so that a plain [Tick] stays small.
type Detail struct {
	// ID is a hash of the trade's identifier, or 0.
	ID uint64
	// Seq is the feed's sequence number plus one, or 0.
	Seq uint64
	// Fault is a reason for refusal that the source has already found.
	Fault Reason
	// Trades is positive when the tick stands for a whole minute bar. The tick's
	// Time is then the minute's start, its Price the close and its Size the volume.
	Trades          int64
	Open, High, Low float64
}

// A Batch is a run of one symbol's ticks. Details is empty or as long as Ticks.
type Batch struct {
	Ticks   []Tick
	Details []Detail
}

// Reset empties the batch and keeps its memory.
func (b *Batch) Reset() { b.Ticks, b.Details = b.Ticks[:0], b.Details[:0] }

// Append adds a tick.
func (b *Batch) Append(t Tick, d Detail) {
	if len(b.Details) > 0 || d != (Detail{}) {
		b.Details = append(b.Details, make([]Detail, len(b.Ticks)-len(b.Details))...)
		b.Details = append(b.Details, d)
	}
	b.Ticks = append(b.Ticks, t)
}

// Detail returns the detail of tick i.
func (b *Batch) Detail(i int) Detail {
	if len(b.Details) == 0 {
		return Detail{}
	}
	return b.Details[i]
}

// Slice returns ticks [from, to), sharing their memory.
func (b *Batch) Slice(from, to int) Batch {
	if len(b.Details) == 0 {
		return Batch{Ticks: b.Ticks[from:to]}
	}
	return Batch{b.Ticks[from:to], b.Details[from:to]}
}

// A Bar is one minute of trading, or the closing auction.
type Bar struct {
	End                    int64
	Open, High, Low, Close float64
	Volume                 float64
	// Trades is 0 in an empty minute, whose prices repeat the last close.
	Trades int64
	// Index is the bar's place in its session, and Left the number of bars after it.
	Index, Left int
	// First marks a bar that follows a night or a hole, not another bar.
	First bool
}

// A Reason says why a tick was refused. The numbers are part of stored formats.
type Reason uint8

// The reasons for refusal. The zero Reason is none.
const (
	Malformed    Reason = iota + 1 // not readable as a tick
	BadTime                        // a missing or impossible stamp
	BadPrice                       // a missing, non-positive or absurd price
	BadSize                        // a negative or absurd size
	BadSymbol                      // a symbol that is invalid, or one too many
	Condition                      // a trade condition that the settings exclude
	Future                         // stamped too far ahead of its arrival
	OutsideHours                   // the market was closed
	Late                           // its bar had closed, and could not be repaired
	Duplicate                      // the same id, time and price, or the same bar, again
	Spike                          // far from the trades on both sides
	Unconfirmed                    // a suspect price that no trade of its day followed
	NotTrade                       // a quote among trades
)

var reasonNames = [...]string{
	Malformed: "malformed", BadTime: "bad_time", BadPrice: "bad_price", BadSize: "bad_size",
	BadSymbol: "bad_symbol", Condition: "condition", Future: "future", OutsideHours: "outside_hours",
	Late: "late", Duplicate: "duplicate", Spike: "spike", Unconfirmed: "unconfirmed", NotTrade: "not_trade",
}

// Valid reports whether r is one of the reasons above.
func (r Reason) Valid() bool { return r > 0 && int(r) < len(reasonNames) }

// String returns the name that messages use.
func (r Reason) String() string {
	if !r.Valid() {
		return fmt.Sprintf("reason(%d)", uint8(r))
	}
	return reasonNames[r]
}

// Check returns what is wrong with a tick taken on its own, or 0.
func Check(t Tick, d Detail) Reason {
	switch {
	case d.Fault != 0:
		return d.Fault
	case t.Time < MinTime || t.Time >= MaxTime:
		return BadTime
	case !validPrice(t.Price):
		return BadPrice
	case !validSize(t.Size):
		return BadSize
	case d.Trades > 0 && (!validPrice(d.Open) || !validPrice(d.High) || !validPrice(d.Low) || d.High < d.Low):
		return BadPrice
	}
	return 0
}

func validPrice(p float64) bool { return p >= minPrice && p <= maxPrice }
func validSize(s float64) bool  { return s >= 0 && s <= maxSize }
