package settings

import "github.com/sojourn/sojourn/online/signal"

// The measures that a rule can watch.
const (
	MeasureProbability = "probability"
	MeasureSilence     = "silence"
	MeasureRefusals    = "refusals"
	MeasureGaps        = "gaps"
	MeasureCalibration = "calibration"
)

// A Rule fires when its measure reaches Above, and resolves when it has fallen to Clear.
type Rule struct {
	Name, Measure string
	Above, Clear  float64
	Barrier       float64
	Horizon       signal.Horizon
}

// RuleSplit names the alert for a night that looks like a split.
const RuleSplit = "suspected_split"

// OwnRule reports whether name is that of a lasting alert which the core raises with no rule.
func OwnRule(name string) bool { return name == RuleSplit }
