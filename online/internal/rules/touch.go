package rules

import (
	"fmt"
	"slices"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/online/internal/learn"
	"github.com/sojourn/sojourn/online/signal"
)

// maxBreakDays is the most calendar days between two sessions that count as neighbours.
const maxBreakDays = 7

// A Route says how a trade came.
type Route uint8

// The routes of a trade.
const (
	Feed Route = iota
	// Replay is a paced replay of a file.
	Replay
	// Backfill is history, which touches no watch that is younger than itself.
	Backfill
)

func (w *watch) reached(price float64) bool {
	return price == w.Level || (w.Side == sideDown && price < w.Level) || (w.Side == sideUp && price > w.Level)
}

// WouldTouch reports whether a trade at that price would touch a watch.
func (s *Set) WouldTouch(price float64) bool {
	return slices.ContainsFunc(s.Watches, func(w watch) bool { return w.active() && w.reached(price) })
}

// WatchTrade gives the watches a trade that has entered a bar.
func (s *Set) WatchTrade(t ingest.Tick, route Route) []*signal.Alert {
	if t.Time < s.sessionOpen || t.Time >= s.sessionClose {
		s.session = s.calendar.After(t.Time)
		s.sessionOpen, s.sessionClose = s.session.Open(), s.session.Close()
	}
	for i := range s.Watches {
		w := &s.Watches[i]
		if !w.active() || t.Time < w.From || (w.Terms.Expires != 0 && t.Time >= w.Terms.Expires) {
			continue
		}
		// A trade since the watch began is news, however it came.
		past := t.Time < w.Began
		history, replayed := past && route == Backfill, past && route != Feed
		if w.Price > 0 && s.session.Day > w.Day {
			s.crossNight(w, t, history, replayed)
		}
		if s.session.Day >= w.Day || w.Price == 0 {
			w.Price, w.Day, w.Anchored = t.Price, s.session.Day, w.Anchored || !history
		}
		switch {
		case history:
			w.Side, w.From = sideOf(w.Level, t.Price), t.Time
		case w.reached(t.Price):
			s.touch(w, t, replayed)
		case w.Side == "":
			w.Side, w.From = sideOf(w.Level, t.Price), t.Time
		}
	}
	return s.take()
}

// WatchLateBar gives the watches a closed bar that late data has made or changed. Of a bar that
// began before a watch did, it cannot be told which trades came after, so only its close counts.
func (s *Set) WatchLateBar(bar ingest.Bar, earliest, latest int64) []*signal.Alert {
	for i := range s.Watches {
		w := &s.Watches[i]
		// A bar of a later session may be in other shares. The next trade brings the watch there.
		if !w.active() || w.Side == "" || (len(s.symbol.Actions) > 0 && s.splits(w.Day, s.calendar.After(latest).Day) != 1) {
			continue
		}
		for _, t := range []ingest.Tick{{Time: earliest, Price: bar.Low}, {Time: earliest, Price: bar.High}, {Time: latest, Price: bar.Close}} {
			if t.Time > max(w.From, w.Began) && (w.Terms.Expires == 0 || latest < w.Terms.Expires) && w.reached(t.Price) {
				s.touch(w, t, false)
				break
			}
		}
	}
	return s.take()
}

func (s *Set) touch(w *watch, t ingest.Tick, replayed bool) {
	w.Status, w.Replayed = signal.WatchTouched, replayed
	s.setWatch(w, suffixTouched, true, t.Price, fmt.Sprintf("%s has been touched, by a trade at %s on %s.",
		priceText(w.Level), priceText(t.Price), time.Unix(0, t.Time).In(s.calendar.Zone()).Format("2 Jan at 15:04:05 MST")), t.Time)
	s.setWatch(w, suffixTouched, false, t.Price, w.ended("has ended"), t.Time)
	s.setWatch(w, "", false, w.Chance, w.ended("has ended"), t.Time)
}

// crossNight takes a watch to the first trade of a later session, through any split.
func (s *Set) crossNight(w *watch, first ingest.Tick, history, replayed bool) {
	adjacent := s.session.Day-w.Day <= maxBreakDays
	listed, suspected := s.splits(w.Day, s.session.Day), 0.0
	if adjacent && !s.symbol.Raw && !s.session.Continuous {
		suspected = learn.UsualSplit(first.Price * listed / (w.Price - s.dividends(w.Day, s.session.Day)))
	}
	if !w.Anchored && (!adjacent || history) {
		w.Side = "" // the last price, and any split, is older than the level
		return
	} else if listed == 1 && suspected == 0 {
		return
	}
	w.From = s.sessionOpen
	if w.Level = tidy(w.Level / listed); suspected == 0 {
		return
	}
	was, passed := w.Level, w.reached(first.Price)
	if w.Level = tidy(w.Level / suspected); passed && !history {
		// A crash can look like a split, so this must not pass in silence.
		text := fmt.Sprintf("The open at %s looks like a split, so the level has moved from %s to %s. If it is none, the old level has been passed.",
			priceText(first.Price), priceText(was), priceText(w.Level))
		w.Replayed = replayed
		s.setWatch(w, suffixSplit, true, first.Price, text, first.Time)
		s.setWatch(w, suffixSplit, false, first.Price, "The watch goes on at its new level.", first.Time)
	}
}

// splits returns the new shares for each old one, by the actions listed after one session and up to another.
func (s *Set) splits(from, to int) float64 {
	shares := 1.0
	for _, a := range s.symbol.Actions {
		if a.Split > 0 && a.Date > date(from) && a.Date <= date(to) {
			shares *= a.Split
		}
	}
	return shares
}

func (s *Set) dividends(from, to int) (cash float64) {
	for _, a := range s.symbol.Actions {
		if a.Date > date(from) && a.Date <= date(to) {
			cash += a.Dividend
		}
	}
	return cash
}

// date writes the Day of a [calendar.Session] as actions do.
func date(day int) string { return time.Unix(int64(day)*24*60*60, 0).UTC().Format(time.DateOnly) }

// tradingDay remembers the session of the last trade that the watches had.
type tradingDay struct {
	session                   calendar.Session
	sessionOpen, sessionClose int64
}

// GoLive undoes what a replay did to the watches, since nobody was told: one that it touched begins again, and one that it fired can fire again.
func (s *Set) GoLive(m Market) []*signal.Alert {
	for i := range s.Watches {
		switch w := &s.Watches[i]; {
		case !w.Replayed:
		case w.Status == signal.WatchTouched:
			*w = s.newWatch(w.Terms, w.Configured, Market{Now: m.Now, From: m.From}) // the last price may be the replay's
		case w.Status == signal.Firing:
			w.Status = signal.WatchArmed
			s.setWatch(w, "", false, w.Chance, "The replay has given way to a live feed.", 0)
			fallthrough
		default:
			w.Replayed = false
		}
	}
	return s.take()
}

// A Forecaster returns the chance of a touch for each ratio to the last close, or nil if it has none.
type Forecaster func(ratios []float64, horizon signal.Horizon) []float64

// JudgeWatches gives each watch its chance, from the last bar's close and end. With waiting, it judges only those that have had none.
func (s *Set) JudgeWatches(price float64, end int64, waiting, replayed bool, forecast Forecaster) []*signal.Alert {
	day := s.calendar.After(end - 1).Day
	var due []*watch
	for i := range s.Watches {
		// A watch that began in the open minute may lie on the other side of the last close, or of a night.
		w := &s.Watches[i]
		if w.active() && (!waiting || w.Status == signal.WatchWaiting) && w.Day <= day && w.Side != "" && w.Side == sideOf(w.Level, price) {
			due = append(due, w)
		}
	}
	for len(due) > 0 {
		horizon := due[0].Terms.Horizon
		var group []*watch
		var ratios []float64
		due = slices.DeleteFunc(due, func(w *watch) bool {
			joins := w.Terms.Horizon == horizon && len(group) < maxWatches
			if joins {
				group, ratios = append(group, w), append(ratios, min(max(w.Level/price, 1e-6), 1e6))
			}
			return joins
		})
		for i, chance := range forecast(ratios, horizon) {
			s.judgeWatch(group[i], chance, price, replayed)
		}
	}
	return s.take()
}

func (s *Set) judgeWatch(w *watch, chance, price float64, replayed bool) {
	was := w.Status == signal.Firing
	firing := chance >= w.Terms.Above || (was && chance > w.Terms.Clear)
	if w.Chance, w.Status = chance, signal.WatchArmed; firing {
		w.Status = signal.Firing
	}
	if firing != was {
		w.Replayed = replayed
		s.setWatch(w, "", firing, chance, fmt.Sprintf("The chance of a trade at or %s %s %s is %.1f%%. The price is %s.",
			map[string]string{sideDown: "below", sideUp: "above"}[w.Side], priceText(w.Level), within(w.Terms.Horizon), 100*chance, priceText(price)), 0)
	}
}
