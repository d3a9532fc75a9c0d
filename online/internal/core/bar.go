package core

import (
	"github.com/sojourn/sojourn/online/internal/journal"
	"github.com/sojourn/sojourn/online/signal"
)

// bar takes a bar that has just closed through the journal, the models and the rules.
func (c *Symbol) bar(e *journal.Entry) {
	backfill, closing, every := c.backfilling(), e.Left == 0, c.settings.Every
	if c.s.Mode.Every != 0 {
		every = c.s.Mode.Every
	}
	if backfill {
		e.Flags |= journal.Unpublished
	}
	if backfill && closing {
		e.Flags |= journal.Refresh
	}
	if closing || (!backfill && every.Divides(uint64(e.End/minute))) {
		e.Flags |= journal.Forecast
	}
	c.record(e)
	learned := c.learner.Learn(e)
	c.result.Returns = append(c.result.Returns, learned.Returns...)
	c.s.Refreshed = c.s.Refreshed || learned.Refreshed || c.learner.Bars == 1
	if !backfill {
		c.send(signal.KindBar, barSignal(e))
	}
	if e.First {
		c.alert(c.rules.Split(learned.Split))
	}
	c.alert(c.rules.Bar(c.counts.Accepted, closing, backfill))
	if learned.Forecast != nil {
		c.publish(learned.Forecast)
	}
}

func barSignal(e *journal.Entry) *signal.Bar {
	return &signal.Bar{Open: e.Open, High: e.High, Low: e.Low, Close: e.Close, Volume: e.Volume, Trades: e.Trades}
}

// record puts the bar that the models are about to learn in the journal.
func (c *Symbol) record(e *journal.Entry) {
	if c.backtest {
		return
	}
	if c.journal.NeedsCheckpoint(e.End) {
		state, err := c.learner.Checkpoint()
		c.fail(err)
		c.journal.Checkpoint(state)
	}
	c.journal.Append(e)
}

// finish closes the last bar of a replay and publishes everything once more.
func (c *Symbol) finish() {
	c.handle(c.bars.Finish(c.scratch.events))
	c.s.Clock.Live = false
	if c.learner.Bars == 0 {
		c.publishFeed()
		return
	}
	c.learner.Refresh()
	c.stored.stale, c.s.Refreshed = true, true
	c.s.Mode.Backfill = false                                              // the last forecast stands, so the rules judge it
	fpt, _ := c.learner.Forecast(c.settings.Barriers, c.settings.Horizons) // a model that cannot be solved is not ready
	c.publish(fpt)
}
