package online

import (
	"slices"
	"time"

	"github.com/sojourn/sojourn/model"
	"github.com/sojourn/sojourn/online/signal"
)

// publish sends a forecast, and the slow kinds if there has been a refresh since they last went.
func (t *Tracker) publish(fpt *signal.FPT) {
	t.send(signal.KindFPT, fpt)
	if t.s.Refreshed {
		t.send(signal.KindTest, t.learner.test())
		t.send(signal.KindKernel, t.learner.kernel())
		t.send(signal.KindVolatility, t.learner.Paper.Volatility(t.learner.Idle))
		score := t.learner.Book.score()
		t.send(signal.KindScore, score)
		t.alertScore(score)
	}
	if t.s.Refreshed || t.s.Feed.Changed {
		t.publishFeed()
	}
	if !t.backfilling() {
		t.alertForecast(fpt)
	}
	t.s.Refreshed = false
	t.s.Feed.refill()
}

func (t *Tracker) header(kind signal.Kind) signal.Header {
	return signal.Header{V: signal.Version, Kind: kind, Symbol: t.symbol, Time: utc(t.learner.Last.End)}
}

// send gives a message its header and emits it. A time that is already set is kept.
func (t *Tracker) send(kind signal.Kind, m signal.Message) {
	t.s.Seq[kind]++
	h := t.header(kind)
	h.Seq = t.s.Seq[kind]
	if given := m.Head().Time; !given.IsZero() {
		h.Time = given
	}
	*m.Head() = h
	t.emit(m)
}

func utc(nanoseconds int64) time.Time { return time.Unix(0, nanoseconds).UTC() }

// fitted returns the paper's counts at the last refresh, which are empty until Δ is fixed.
func (l *learner) fitted() (*model.Counts, *model.Nights) {
	if f := l.Paper.Fitted; l.Paper.Delta > 0 {
		return f.Counts, f.Nights
	}
	states := l.Paper.States()
	return model.NewCounts(len(states), 1), model.NewNights(states, 0)
}

func (l *learner) test() *signal.Test {
	counts, nights := l.fitted()
	test := &signal.Test{Alpha: l.settings.Alpha}
	for _, p := range counts.TestGeometric(test.Alpha) {
		pair := signal.Pair{From: nights.States[p.From], To: nights.States[p.To], N: p.N, N1: p.N1, N2: p.N2}
		if p.Defined {
			pair.Score, pair.P = &p.Score, &p.P
		}
		if p.Decided {
			pair.PHolm, pair.Rejected = &p.PHolm, &p.Rejected
		}
		test.Pairs = append(test.Pairs, pair)
	}
	return test
}

func (l *learner) kernel() *signal.Kernel {
	counts, nights := l.fitted()
	k := &signal.Kernel{
		States:    nights.States,
		Overnight: signal.Overnight{Scale: nights.Scale(), AfterDay: nights.AfterDay, AfterNight: nights.AfterNight},
	}
	if m := l.Paper.Model(); m != nil {
		k.Model, _ = m.MarshalJSON() // a fitted model holds finite numbers only
	}
	states, ages := counts.Dims()
	for i := range states {
		rows, cells, total := make([][]int, 0, ages), make([]int, ages*states), make([]int, states)
		for v := range ages {
			row := cells[v*states:][:states:states]
			for j := range row {
				row[j] = counts.At(i, v, j)
				total[j] += row[j]
			}
			if v > 0 && slices.Max(row) == 0 {
				break
			}
			rows = append(rows, row)
		}
		k.Counts, k.Transitions = append(k.Counts, rows), append(k.Transitions, total)
	}
	return k
}
