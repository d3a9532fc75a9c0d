package rules

import (
	"fmt"
	"iter"

	"github.com/sojourn/sojourn/online/internal/settings"
	"github.com/sojourn/sojourn/online/signal"
)

// Calibration is mostly noise below scoredDays and scoredChances. A backfilled
// day does not count: it has one forecast, which the first live day would swamp.
const (
	scoredDays    = 20
	scoredChances = 1000
)

// OnProbability yields the rules that need a forecast for their barrier and horizon.
func (s *Set) OnProbability() iter.Seq[*settings.Rule] {
	return func(yield func(*settings.Rule) bool) {
		for _, r := range s.rules {
			if r.Measure == settings.MeasureProbability && !yield(r) {
				return
			}
		}
	}
}

// Probability judges one of those rules, given its barrier's forecast and the index of its horizon there.
func (s *Set) Probability(r *settings.Rule, barrier *signal.Barrier, horizon int) []*signal.Alert {
	p := barrier.P[horizon]
	s.judge(r, p, func() string {
		return fmt.Sprintf("The chance of a move of %+.4g%% %s is %.1f%%.", 100*(r.Barrier-1), within(r.Horizon), 100*p)
	})
	return s.take()
}

func within(h signal.Horizon) string {
	if h == signal.Close {
		return "by the close"
	}
	return fmt.Sprintf("within %d minutes", h)
}

// Score judges the rules on calibration, given the score that has just been published.
func (s *Set) Score(score *signal.Score) []*signal.Alert {
	for _, r := range s.rules {
		switch {
		case r.Measure != settings.MeasureCalibration:
		case score.Days < scoredDays || score.N < scoredChances || score.CalibrationError == nil:
			s.set(r.Name, false, 0, "The score has started afresh.", 0)
		case s.Days == scoredDays:
			s.judge(r, *score.CalibrationError, func() string {
				return fmt.Sprintf("Recent forecasts were %.1f points from how often they came true, on average.", 100**score.CalibrationError)
			})
		}
	}
	return s.take()
}
