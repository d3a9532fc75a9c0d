package ingest

import "math"

// These methods serve a caller that repairs closed bars with the ticks that the builder refuses as [Late].

// Watermark returns the time by which every bar that ends has closed.
func (b *Builder) Watermark() int64 { return b.s.Watermark }

// Stamps returns the times of the trades behind the open and the close of the
// bar that [Output.Bar] is being given, if that has trades.
func (b *Builder) Stamps() (earliest, latest int64) { return b.s.Open.Earliest, b.s.Open.Latest }

// Reopen lowers the watermark to t if no bar has been begun since then, as when
// the day's first trade comes after the clock has passed its minute.
func (b *Builder) Reopen(t int64) {
	if t >= b.s.Closed && len(b.s.Filter.Held) == 0 && (!b.s.Open.Active || b.dayHasNoTrade()) {
		b.s.Watermark = min(b.s.Watermark, t)
	}
}

// Near reports whether the spike filter would pass one of these trades after the other.
func (b *Builder) Near(x, y Tick) bool {
	return b.opts.Raw || oneStep(x.Price, y.Price, b.s.Filter.Price, b.s.Filter.LastClose) ||
		math.Abs(math.Log(y.Price/x.Price)) <= b.s.Filter.limit(max(x.Time-y.Time, y.Time-x.Time))
}
