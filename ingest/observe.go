package ingest

// OnTrade makes the builder pass f each trade as it enters its bar, which is after the grace
// period and the spike filter. A ready-made bar is passed as its open, low, high and close. Nil stops that.
func (b *Builder) OnTrade(f func(Tick)) { b.onTrade = f }

// LastTrade returns the stamp and the price of the latest trade that has entered a bar, or zeros.
func (b *Builder) LastTrade() (at int64, price float64) { return b.s.Open.Latest, b.s.Open.Close }
