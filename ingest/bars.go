package ingest

// openBar is the bar being built. It is Active from a day's first trade to its close.
type openBar struct {
	_      struct{} `cbor:",toarray"`
	Active bool
	// Traded says that the session has had a trade.
	Traded                 bool
	First                  bool
	Index                  int
	End                    int64
	Open, High, Low, Close float64
	Volume                 float64
	Trades                 int64
	Earliest, Latest       int64 // the stamps behind Open and Close
}

// startDay opens the bar that holds t, a time at which the market trades.
func (b *Builder) startDay(t int64) {
	b.session = b.opts.Calendar.After(t)
	o := &b.s.Open
	o.Index, _ = b.session.Index(t)
	o.Active, o.First, o.End = true, true, b.session.End(o.Index)
}

// trade puts t in the open bar.
func (b *Builder) trade(t Tick) {
	o := &b.s.Open
	if o.Trades == 0 {
		if !o.Active {
			b.startDay(t.Time)
		}
		o.Open, o.High, o.Low, o.Earliest, o.Latest, o.Traded = t.Price, t.Price, t.Price, t.Time, t.Time, true
	}
	if t.Time >= o.Latest {
		o.Close, o.Latest = t.Price, t.Time
	} else if t.Time < o.Earliest {
		o.Open, o.Earliest = t.Price, t.Time
	}
	if t.Price > o.High {
		o.High = t.Price
	}
	if t.Price < o.Low {
		o.Low = t.Price
	}
	o.Volume += t.Size
	o.Trades++
	b.s.Accepted++
}

// addRow takes a ready-made minute bar. It is complete, so it needs no grace.
func (b *Builder) addRow(t Tick, d Detail) {
	b.advance(t.Time)
	b.s.Newest, b.s.LastRow = max(b.s.Newest, t.Time), t.Time
	o := &b.s.Open
	if last := o.Close; t.Size == 0 && t.Price == last && d.Open == last && d.High == last && d.Low == last {
		b.s.Accepted++ // an empty minute
	} else {
		fresh := o.Trades == 0
		b.trade(t)
		if fresh {
			o.Open = d.Open
		}
		o.High, o.Low = max(o.High, d.High, d.Open), min(o.Low, d.Low, d.Open)
		o.Trades += d.Trades - 1
		b.s.Filter.accept(t)
	}
	b.advance(t.Time - t.Time%minute + minute)
}

// closeBars closes the bars that end by mark. No trade comes before next.
func (b *Builder) closeBars(mark, next int64) {
	o := &b.s.Open
	if held := b.s.Filter.Held; !o.Active && len(held) > 0 {
		// The day's first trade is a suspect, so no bar is open for it yet.
		session := b.opts.Calendar.After(held[0].Time)
		if i, _ := session.Index(held[0].Time); session.End(i) <= mark {
			b.settleSuspects(false)
		}
	}
	for o.Active && o.End <= mark {
		if !o.Traded && o.Index == 0 && next >= b.session.Close() {
			o.Active = false // a continuous market's day without trades has no bars
			return
		}
		left := b.session.Bars() - 1 - o.Index
		b.settleSuspects(left == 0 && !b.session.Continuous)
		if o.Trades > 0 {
			b.s.Filter.noteClose(o.Close, o.First)
		}
		b.out.Bar(Bar{
			End: o.End, Open: o.Open, High: o.High, Low: o.Low, Close: o.Close, Volume: o.Volume,
			Trades: o.Trades, Index: o.Index, Left: left, First: o.First,
		})
		o.Open, o.High, o.Low, o.Volume, o.Trades, o.First = o.Close, o.Close, o.Close, 0, 0, false
		o.Index++
		b.s.Closed = o.End
		if left == 0 {
			following := b.opts.Calendar.After(o.End)
			o.Active = o.Traded && b.session.Continuous && following.Open() == o.End
			b.session, o.Index, o.Traded = following, 0, false
		}
		if o.Active {
			o.End = b.session.End(o.Index)
		}
	}
}
