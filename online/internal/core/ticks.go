package core

import (
	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/online/internal/bars"
	"github.com/sojourn/sojourn/online/internal/command"
	"github.com/sojourn/sojourn/online/internal/settings"
)

func (c *Symbol) message(data []byte) {
	batch := &c.scratch.batch
	if command.Is(data) {
		c.command(data)
		return
	}
	if wire.IsPacked(data) {
		if h, err := wire.DecodeMessage(batch, data); err != nil {
			c.refuseMessage(Refusal{Reason: ingest.Malformed, Detail: err.Error()})
		} else {
			c.packed(h, *batch)
		}
		return
	}
	c.s.Mode = mode{JSON: true}
	c.settings.Decoder.Decode(data, func(tick wire.JSONTick) {
		c.countSeq(tick.Detail.Seq)
		if tick.Detail.Fault != 0 {
			c.refuseText(tick)
			return
		}
		batch.Reset()
		batch.Append(tick.Tick, tick.Detail)
		c.add(*batch, true)
	})
}

func (c *Symbol) packed(h wire.Header, batch ingest.Batch) {
	batch, fresh := c.s.Replays.admit(h, batch)
	if !fresh {
		return
	}
	c.s.Mode = mode{Backfill: h.Backfill, Every: settings.Period(h.Every)}
	mayBeLive := h.Stream || h.Source == 0
	c.s.Clock.Live = c.s.Clock.Live && mayBeLive
	added := 0
	for i, d := range batch.Details {
		if d.Seq != 0 && d.Seq != c.s.Feed.LastSeq+1 {
			// A gap is counted in its place among the bars, wherever the message began.
			c.add(batch.Slice(added, i), mayBeLive)
			added = i
		}
		c.countSeq(d.Seq)
	}
	c.add(batch.Slice(added, len(batch.Ticks)), mayBeLive)
	if h.End {
		c.finish()
	}
}

func (c *Symbol) add(batch ingest.Batch, mayBeLive bool) {
	future := int64(c.settings.Future)
	newest, limit := c.counts.Newest, min(c.now, ingest.MaxTime-future)+future
	// Ticks go one by one while a rule on silence is firing, so that it resolves at the same place however they are batched.
	for ; len(batch.Ticks) > 0 && c.rules.Silent(); batch = batch.Slice(1, len(batch.Ticks)) {
		if c.handle(c.bars.Add(c.scratch.events, batch.Slice(0, 1), limit)); c.counts.Newest != newest {
			c.alert(c.rules.Trade(c.counts.Newest))
		}
	}
	c.handle(c.bars.Add(c.scratch.events, batch, limit))
	if mayBeLive && c.counts.Newest > newest {
		c.s.Clock.observe(c.now-c.counts.Newest, c.settings.Grace)
	}
}

// handle takes what the bar stage has appended to the scratch events.
func (c *Symbol) handle(events []bars.Event) {
	for i := range events {
		if e := &events[i]; e.Reason != 0 {
			c.counts = e.Counts
			c.refuseTick(e.Tick, e.Reason)
		} else {
			c.counts = e.Counts
			c.bar(&e.Entry)
		}
	}
	c.counts, c.scratch.events = c.bars.Counts(), events[:0]
}

func (c *Symbol) countSeq(seq uint64) {
	skipped, publish := c.s.Feed.Seq(seq)
	if publish && c.s.Mode.JSON {
		c.publishFeed()
	}
	if skipped > 0 && !c.backfilling() {
		c.alert(c.rules.Gap(skipped))
	}
}

// backfilling reports whether history is being loaded, about which no rule is judged.
func (c *Symbol) backfilling() bool { return c.s.Mode.Backfill && !c.s.Clock.Live }
