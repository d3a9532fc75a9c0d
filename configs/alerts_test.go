package configs_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sojourn/sojourn/configs"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/signal"
)

func TestRulesInTheFileGoBeforeTheDefaultOnes(t *testing.T) {
	path := write(t, `
alerts:
  - {name: stop_near, symbols: "*.MI", measure: probability, barrier: -2%, horizon: 1h, above: 40%}
  - {name: feed_silent, above: 90s, measure: silence}
  - {name: stop, symbols: ENI.MI, level: 7.50, expires: 2027-03-01T16:30:00Z}`)
	own := []online.Rule{
		{Name: "stop_near", Symbols: "*.MI", Measure: online.MeasureProbability, Barrier: 0.98, Horizon: 60, Above: 0.4, Clear: 0.3},
		{Name: "feed_silent", Symbols: "*", Measure: online.MeasureSilence, Above: 1.5},
		{
			Name: "stop", Symbols: "ENI.MI", Measure: online.MeasureTouch, Level: 7.5, Horizon: signal.Close, Above: 0.25, Clear: 0.1875,
			Expires: time.Date(2027, 3, 1, 16, 30, 0, 0, time.UTC),
		},
	}
	for keep, want := range map[string][]online.Rule{"true": slices.Concat(own, online.DefaultSettings().Alerts), "false": own} {
		c, err := configs.Load(configs.Sources{File: path, Flags: map[string]string{"default_alerts": keep}})
		if err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(c.Settings.Alerts, want) {
			t.Errorf("default_alerts %s: got %+v", keep, c.Settings.Alerts)
		}
	}
}

func TestBadRulesAreRefusedWithTheirCause(t *testing.T) {
	for rule, want := range map[string]string{
		"{measure: gaps, above: 1}":                                           "name: give",
		"{name: a, measure: luck, above: 1}":                                  `rule "a": measure: "luck"`,
		"{name: a, measure: gaps}":                                            "line 1: above:",
		"{name: a, measure: gaps, over: 1}":                                   "over: a rule has name",
		"{name: a, measure: gaps, above: 3, clear: 1}":                        "takes none",
		"{name: a, measure: silence, above: 10}":                              "not a duration",
		"{name: a, measure: refusals, above: 20}":                             "above: 20 is not a share",
		"{name: a, measure: refusals, above: NaN}":                            "above: NaN",
		"{name: a, measure: refusals, above: 0.2, clear: 0.2}":                "clear: 0.2",
		"{name: a, measure: refusals, above: 0.2, horizon: 5}":                "only a probability",
		"{name: a, measure: probability, above: 0.2}":                         "needs a barrier",
		"{name: a, measure: probability, above: 0.2, barrier: 1, horizon: 5}": "barriers: 1 is not",
		"{name: a, level: 0}":                                                 "not a price",
		"{name: a, level: 7, barrier: -1%}":                                   "or a level, which does not",
		"{name: a, level: 7, expires: 5d}":                                    "not a time",
		"{name: a, measure: gaps, above: 1, level: 7}":                        "only a probability",
		"{name: feed_silnet, off: true}":                                      "no later or default rule",
	} {
		if _, err := configs.Load(configs.Sources{File: write(t, "alerts: ["+rule+"]")}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", rule, err, want)
		}
	}
}
