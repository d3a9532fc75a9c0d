package online

import (
	"fmt"

	"github.com/sojourn/sojourn/online/signal"
)

const ruleSplit = "suspected_split"

// alertState holds the rules that are firing, so that each fires once and resolves once.
type alertState struct {
	Firing map[string]bool `cbor:"1,keyasint,omitempty"`
}

// Notify publishes an event that the caller found, as an alert that fires and at once resolves.
func (t *Tracker) Notify(rule string, value float64, text string, at int64) {
	for _, status := range []string{signal.Firing, signal.Resolved} {
		t.send(signal.KindAlert, &signal.Alert{
			Header: signal.Header{Time: utc(at)}, Rule: rule, Status: status, Value: value, Text: text,
		})
	}
}

// alert publishes a change in a rule's status.
func (t *Tracker) alert(rule string, firing bool, value float64, text string) {
	a := &t.s.Alerts
	if a.Firing[rule] == firing {
		return
	}
	status := signal.Resolved
	if delete(a.Firing, rule); firing {
		if status = signal.Firing; a.Firing == nil {
			a.Firing = map[string]bool{}
		}
		a.Firing[rule] = true
	}
	t.send(signal.KindAlert, &signal.Alert{Rule: rule, Status: status, Value: value, Text: text})
}

// alertSplit runs at each day's first bar. A suspected split's alert lasts for that day.
func (t *Tracker) alertSplit(ratio float64) {
	t.alert(ruleSplit, false, 1, "A new day has begun since the suspected split.")
	if ratio != 0 {
		t.alert(ruleSplit, true, ratio, fmt.Sprintf(
			"The open is %.4g times the last close, which looks like a split. The night is left out of the counts; "+
				"list the split among the corporate actions to keep it.", ratio))
	}
}
