package archive

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/replay/archive/internal/layout"
)

const (
	minute = int64(time.Minute)

	edgeStart = "start"
	edgeEnd   = "end"

	// maxSteps bounds the distinct steps between bars that are counted.
	maxSteps = 1024
)

// barEvidence is what a file of bars shows of their length, and of the edge at which they are stamped.
type barEvidence struct {
	edges
	steps   map[int64]int
	symbols map[string]*barSymbol
	// first and last bound the stamps.
	first, last int64
}

type barSymbol struct {
	calendar *calendar.Calendar
	previous int64
	// The session of stamps in [from, to) opens and ends its continuous trading at these times.
	from, to, opens, closes int64
}

// edges counts the bars that are stamped around the open and the close.
type edges struct {
	// open and close count the minute before the edge, the edge itself and the minute after.
	open, close [3]int
	volume      [3]float64 // around the open
	// early counts those in the quarter of an hour before the open, and late those after the close.
	early, late int
}

func (e *barEvidence) see(symbol string, batch ingest.Batch, calendars func(string) *calendar.Calendar) {
	if e.symbols == nil {
		e.symbols, e.steps, e.first = map[string]*barSymbol{}, map[int64]int{}, math.MaxInt64
	}
	s := e.symbols[symbol]
	if s == nil {
		s = &barSymbol{calendar: calendars(symbol)}
		e.symbols[symbol] = s
	}
	const near = 15 * minute
	for _, t := range batch.Ticks {
		step := max(t.Time-s.previous, s.previous-t.Time)
		if s.previous != 0 && step != 0 && (len(e.steps) < maxSteps || step <= minute) {
			e.steps[max(1e9, step-step%1e9)]++
		}
		s.previous, e.first, e.last = t.Time, min(e.first, t.Time), max(e.last, t.Time)
		if t.Time < s.from || t.Time >= s.to {
			session := s.calendar.After(t.Time - near)
			s.opens, s.closes = session.Open(), session.Close()
			if s.from, s.to = min(t.Time, s.opens+near), s.closes+near; session.Auction() {
				s.closes = session.End(session.Bars() - 2)
			}
			if session.Continuous {
				s.opens, s.closes = 0, 0
			}
		}
		stamp := t.Time - t.Time%minute
		if i := (stamp-s.opens)/minute + 1; i >= 0 && i < 3 {
			e.open[i], e.volume[i] = e.open[i]+1, e.volume[i]+max(0, t.Size)
		}
		if i := (stamp-s.closes)/minute + 1; i >= 0 && i < 3 {
			e.close[i]++
		}
		if stamp < s.opens && stamp >= s.opens-near {
			e.early++
		} else if stamp > s.closes && stamp <= s.closes+near {
			e.late++
		}
	}
}

// checkLength refuses bars whose commonest step is not a minute, unless gaps in thin trading explain it.
func (e *barEvidence) checkLength() error {
	if len(e.steps) == 0 {
		return nil
	}
	steps := slices.Sorted(maps.Keys(e.steps))
	usual := slices.MaxFunc(steps, func(a, b int64) int { return e.steps[a] - e.steps[b] })
	var all, short, multiples int
	for step, n := range e.steps {
		if all += n; step < minute/2+1 {
			short += n
		} else if step%usual == 0 || step > 8*60*minute {
			multiples += n
		}
	}
	switch {
	case short > all/2:
		return errors.New("its bars are less than a minute apart; to take their closes as trades, name only the time, price and size with --columns")
	case usual < 2*minute || multiples < all*8/10 || e.steps[minute] > all/100:
		return nil
	case usual >= 23*60*minute:
		return errors.New("it holds daily bars, which are too coarse: minute bars or trades are needed")
	case e.steps[usual] >= 5 || (e.steps[usual] >= 2 && usual%(5*minute) == 0):
		return fmt.Errorf("it holds %d-minute bars, which are too coarse: minute bars or trades are needed", usual/minute)
	}
	return nil
}

// tell returns the edge that the counts show, if any, and whether they leave no doubt.
func (e *edges) tell() (edge string, sure bool) {
	atOpen, afterOpen, beforeClose, atClose := e.open[1], e.open[2], e.close[0], e.close[1]
	byClose := ""
	switch {
	case e.late > 0:
	case beforeClose > 0 && atClose <= beforeClose/10:
		byClose = edgeStart
	case atClose > 0:
		byClose = edgeEnd
	}
	switch regular := e.early <= atOpen/2; {
	case regular && atOpen > 0 && atOpen >= afterOpen/3:
		return edgeStart, true
	case afterOpen > 0 && atOpen <= afterOpen/10 && (byClose != edgeStart || afterOpen >= 3):
		return edgeEnd, afterOpen >= 3 || byClose == edgeEnd
	case !regular && e.volume[1]+e.volume[2] > 0 && atOpen > 0 && afterOpen > 0:
		// With extended hours, the market's first minute is the one in which volume leaps.
		before, at, after := max(e.volume[0], e.volume[1]/1000), e.volume[1], e.volume[2]
		if at*at > before*after && at > after/2 {
			return edgeStart, true
		}
		return edgeEnd, true
	}
	return byClose, false
}

func (e *edges) add(more edges) {
	for i := range e.open {
		e.open[i], e.close[i], e.volume[i] = e.open[i]+more.open[i], e.close[i]+more.close[i], e.volume[i]+more.volume[i]
	}
	e.early, e.late = e.early+more.early, e.late+more.late
}

// chooseEdges decides how each file of bars is stamped. One that cannot tell follows those written like it.
func chooseEdges(files []*file) {
	pools := map[string]*edges{}
	for _, f := range files {
		if f.layout != nil && f.layout.Kind == layout.Bars {
			key := f.layout.Signature()
			pools[key] = cmp.Or(pools[key], new(edges))
			pools[key].add(f.bars.edges)
		}
	}
	for _, f := range files {
		if f.layout != nil && f.layout.Kind == layout.Bars {
			f.edge, f.edgeBasis = f.chooseEdge(pools[f.layout.Signature()])
		}
	}
}

func (f *file) chooseEdge(pool *edges) (edge, basis string) {
	own, sure := f.bars.tell()
	pooled, _ := pool.tell()
	first, last := f.bars.first/minute%5, f.bars.last/minute%5
	switch {
	case f.opts.Stamp != "":
		return f.opts.Stamp, "as --stamp says"
	case f.bars.first%minute >= 59e9 && f.bars.last%minute >= 59e9:
		return edgeStart, "in truth their last second"
	case f.layout.NamedEdge() != "":
		return f.layout.NamedEdge(), "as the header says"
	case sure || (own != "" && pooled == ""):
		return own, "by the day's edges"
	case pooled != "":
		return pooled, "by the day's edges"
	case first == 0 && last == 4:
		return edgeStart, "by the first and last stamps"
	case first == 1 && last == 0:
		return edgeEnd, "by the first and last stamps"
	}
	return edgeStart, "which is ASSUMED, since no edge of a day tells: if it is wrong, give --stamp end"
}

// toStarts stamps bars at the start of their minutes.
func toStarts(ticks []ingest.Tick, edge string) {
	for i, t := range ticks {
		if edge == edgeEnd {
			t.Time--
		}
		ticks[i].Time = t.Time - t.Time%minute
	}
}
