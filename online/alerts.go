package online

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/online/signal"
)

const (
	ruleSplit = "suspected_split"
	// refusalWindow is the fewest ticks on which a share of refusals is judged.
	refusalWindow = 50
	// calmBars is the number of bars without a gap after which the earlier ones are forgotten.
	calmBars = 10
	// Calibration is mostly noise below scoredDays and scoredChances. A backfilled
	// day does not count: it has one forecast, which the first live day would swamp.
	scoredDays    = 20
	scoredChances = 1000
)

// alertState holds the rules that are firing, so that each fires once and
// resolves once, and the measures in progress, which are the same for any rules.
type alertState struct {
	// Firing is sorted, and is replaced at each change, since messages share it.
	Firing []string `cbor:"1,keyasint,omitempty"`
	// Accepted is the builder's count when the window of refusals opened, and Refused the faults since.
	Accepted uint64 `cbor:"2,keyasint,omitempty"`
	Refused  uint64 `cbor:"3,keyasint,omitempty"`
	// Skipped counts the numbers in the recent gaps, and Calm the bars since the last.
	Skipped uint64 `cbor:"4,keyasint,omitempty"`
	Calm    uint8  `cbor:"5,keyasint,omitempty"`
	// Days counts, up to scoredDays, the days that were not backfilled, less those since that were.
	Days uint8 `cbor:"6,keyasint,omitempty"`
}

func (a *alertState) firing(rule string) bool { return slices.Contains(a.Firing, rule) }

func (a *alertState) validate(accepted uint64) error {
	if a.Accepted > accepted || a.Calm >= calmBars || a.Days > scoredDays || !slices.IsSorted(a.Firing) {
		return errors.New("its alerts are impossible")
	}
	return nil
}

// Notify publishes an event that the caller found, as an alert that fires and at once resolves.
func (t *Tracker) Notify(rule string, value float64, text string, at int64) {
	t.alert(rule, true, value, text, at)
	t.alert(rule, false, value, text, at)
}

// alert publishes a change in a rule's status. A time of 0 stands for the end of the last bar.
func (t *Tracker) alert(rule string, firing bool, value float64, text string, at int64) {
	a := &t.s.Alerts
	i, was := slices.BinarySearch(a.Firing, rule)
	if was == firing {
		return
	}
	m := &signal.Alert{Rule: rule, Status: signal.Resolved, Value: value, Text: text, Firing: append([]string{}, a.Firing...)}
	if firing {
		m.Status, m.Firing = signal.Firing, slices.Insert(m.Firing, i, rule)
	} else {
		m.Firing = slices.Delete(m.Firing, i, i+1)
	}
	if at != 0 {
		m.Time = utc(at)
	}
	a.Firing = m.Firing
	t.send(signal.KindAlert, m)
}

// judge applies a rule's thresholds. Between them its status stays as it is.
func (t *Tracker) judge(r *Rule, value float64, text func() string) {
	if firing := t.s.Alerts.firing(r.Name); (!firing && value >= r.Above) || (firing && value <= r.Clear) {
		t.alert(r.Name, !firing, value, text(), 0)
	}
}

// backfilling reports whether history is being loaded, about which no rule is judged.
func (t *Tracker) backfilling() bool { return t.s.Mode.Backfill && !t.s.Clock.Live }

// alertSplit runs at each day's first bar. A suspected split's alert lasts for that day.
func (t *Tracker) alertSplit(ratio float64) {
	t.alert(ruleSplit, false, 1, "A new day has begun since the suspected split.", 0)
	if ratio != 0 {
		t.alert(ruleSplit, true, ratio, fmt.Sprintf(
			"The open is %.4g times the last close, which looks like a split. The night is left out of the counts; "+
				"list the split among the corporate actions to keep it.", ratio), 0)
	}
}

// alertBar runs at each bar, and moves the measures on.
func (t *Tracker) alertBar(closing bool) {
	a := &t.s.Alerts
	if closing && t.backfilling() {
		a.Days = max(a.Days, 1) - 1
	} else if closing {
		a.Days = min(a.Days+1, scoredDays)
	}
	for _, name := range a.Firing {
		if name != ruleSplit && !slices.ContainsFunc(t.rules, func(r *Rule) bool { return r.Name == name }) {
			t.alert(name, false, 0, "The rule no longer applies to this symbol.", 0)
		}
	}
	if t.judgeRefusals(0) || t.backfilling() {
		a.Accepted, a.Refused = t.builder.Accepted(), 0
	}
	if a.Calm++; a.Skipped == 0 || a.Calm == calmBars {
		a.Skipped, a.Calm = 0, 0
	}
	t.judgeGaps()
}

// alertRefusal counts a refused tick, unless sound feeds send its kind every day.
func (t *Tracker) alertRefusal(reason ingest.Reason) {
	routine := reason == ingest.Condition || reason == ingest.NotTrade || (reason == ingest.OutsideHours && t.learner.Bars > 0)
	if !routine && !t.backfilling() {
		t.s.Alerts.Refused++
		t.judgeRefusals(reason)
	}
}

// judgeRefusals runs at a refusal, or with no reason at a bar, and reports whether the window
// was full. A rule can fire at either, since a broken feed makes no bars, but resolves only at a bar.
func (t *Tracker) judgeRefusals(latest ingest.Reason) bool {
	a, atBar := &t.s.Alerts, latest == 0
	total := a.Refused + t.builder.Accepted() - a.Accepted
	if total < refusalWindow || t.backfilling() {
		return false
	}
	for _, r := range t.rules {
		if r.Measure == MeasureRefusals && (atBar || !a.firing(r.Name)) {
			t.judge(r, float64(a.Refused)/float64(total), func() string {
				text := fmt.Sprintf("%d of the last %d ticks were refused", a.Refused, total)
				if !atBar {
					text += ", the latest as " + latest.String()
				}
				return text + "."
			})
		}
	}
	return true
}

// alertGap counts a jump in the feed's seq.
func (t *Tracker) alertGap(skipped uint64) {
	if a := &t.s.Alerts; !t.backfilling() {
		a.Skipped, a.Calm = a.Skipped+skipped, 0
		t.judgeGaps()
	}
}

func (t *Tracker) judgeGaps() {
	skipped := t.s.Alerts.Skipped
	for _, r := range t.rules {
		if r.Measure == MeasureGaps {
			t.judge(r, float64(skipped), func() string {
				if skipped == 0 {
					return fmt.Sprintf("The feed's seq has had no gap for %d bars.", calmBars)
				}
				return fmt.Sprintf("The feed's seq skipped %d, so ticks may be missing.", skipped)
			})
		}
	}
}

// alertForecast judges the rules on probabilities, given the forecast that has just been published.
func (t *Tracker) alertForecast(published *signal.FPT) {
	for _, r := range t.rules {
		if r.Measure != MeasureProbability || !published.Ready {
			continue
		}
		fpt, b, h := published, slices.Index(t.settings.Barriers, r.Barrier), slices.Index(published.Horizons, r.Horizon)
		if b < 0 || h < 0 {
			b, h = 0, 0
			if fpt, _ = t.learner.forecast([]float64{r.Barrier}, []signal.Horizon{r.Horizon}); !fpt.Ready {
				continue
			}
		}
		p := fpt.Barriers[b].P[h]
		t.judge(r, p, func() string {
			within := fmt.Sprintf("within %d minutes", r.Horizon)
			if r.Horizon == signal.Close {
				within = "by the close"
			}
			return fmt.Sprintf("The chance of a move of %+.4g%% %s is %.1f%%.", 100*(r.Barrier-1), within, 100*p)
		})
	}
}

// alertScore judges the rules on calibration, given the score that has just been published.
func (t *Tracker) alertScore(score *signal.Score) {
	for _, r := range t.rules {
		switch {
		case r.Measure != MeasureCalibration || t.backfilling():
		case score.Days < scoredDays || score.N < scoredChances || score.CalibrationError == nil:
			t.alert(r.Name, false, 0, "The score has started afresh.", 0)
		case t.s.Alerts.Days == scoredDays:
			t.judge(r, *score.CalibrationError, func() string {
				return fmt.Sprintf("Recent forecasts were %.1f points from how often they came true, on average.", 100**score.CalibrationError)
			})
		}
	}
}
