package online_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/signal"
)

// A liveWalk is a synthetic walk on a market that never closes, fed as it happens.
type liveWalk struct {
	outbox
	tracker *online.Tracker
	random  *rand.Rand
	now     int64
	price   float64
}

func newLiveWalk() *liveWalk {
	s, w := online.DefaultSettings(), &liveWalk{random: rand.New(rand.NewPCG(1, 2)), now: monday, price: 100}
	s.Calendar, s.Refresh = calendar.Named("24x7"), online.Daily
	w.tracker = online.NewTracker("SYN", &s, w.emit)
	return w
}

// run passes some minutes, each with that chance of a trade, and returns the last forecast.
func (w *liveWalk) run(minutes int, chance float64) *signal.FPT {
	for range minutes {
		w.price *= math.Exp(0.001 * w.random.NormFloat64())
		if at := w.now + int64(30*time.Second); w.random.Float64() < chance {
			w.tracker.Batch(wire.Header{}, ingest.Batch{Ticks: []ingest.Tick{{Time: at, Price: w.price, Size: 1}}}, at)
		}
		w.now += int64(time.Minute)
		w.tracker.Mark(w.now + int64(3*time.Second))
	}
	return last[*signal.FPT](w.outbox)
}

func TestAHaltIsNotTakenForCalm(t *testing.T) {
	const halt = 15 * 60
	w := newLiveWalk()
	before := w.run(2*1440+10, 1)
	during := w.run(halt, 0)
	after := w.run(20, 1)
	if during.Idle != halt || after.Idle != 0 || after.Observations != before.Observations+20 {
		t.Errorf("idle is %d and then %d, with %d observations", during.Idle, after.Idle, after.Observations)
	}
	usual := before.Barriers[0].P[1]
	for _, fpt := range all[*signal.FPT](w.outbox)[2*1440:] {
		if p := fpt.Barriers[0].P[1]; p < usual/2 || p > 2*usual {
			t.Fatalf("at %v, %d bars after a trade, the chance is %v; it was %v", fpt.Time, fpt.Idle, p, usual)
		}
	}
}

func TestABusySymbolsShortSilenceIsNotTakenForCalm(t *testing.T) {
	w := newLiveWalk()
	usual := w.run(2*1440+10, 1).Barriers[0].P[0]
	during, after := w.run(9, 0).Barriers[0].P[0], w.run(1, 1).Barriers[0].P[0]
	if during < 0.9*usual || after < 0.9*usual {
		t.Errorf("the chance went from %v to %v, and to %v at the next trade", usual, during, after)
	}
}

func TestASymbolThatTurnsThinIsNotAlwaysHalted(t *testing.T) {
	w := newLiveWalk()
	w.run(1440, 1)
	w.run(2*1440, 1.0/40)
	traded := w.run(1, 1).Barriers[0].P[1]
	if lull := w.run(100, 0).Barriers[0].P[1]; lull > 0.8*traded {
		t.Errorf("the chance is %v at a trade, and %v after an ordinary lull", traded, lull)
	}
}
