package configs

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/sojourn/sojourn/online"
)

// Adopt takes the settings of a running service. It is an error if one that
// shapes the signals was given here with another value.
func (c *Config) Adopt(running online.Settings) error {
	theirs := &Config{Settings: running}
	for _, o := range options() {
		given := c.Given(o.Key) || (o.Key == "calendar" && c.Given("hours"))
		if !given || o.Group > GroupModel || slices.Contains([]string{"every", "tz", "hours", "exclude_conditions", "fields"}, o.Key) {
			continue
		}
		if ours, want := o.show(c), o.show(theirs); ours != want {
			return fmt.Errorf("%s is %s here, and %s in the running service; leave it out, or restart the service with it",
				o.Key, cmp.Or(ours, "unset"), cmp.Or(want, "unset"))
		}
	}
	if key := c.firstDifference(running); key != "" {
		return fmt.Errorf("%s: the running service has another definition; leave it out, or restart the service with it", key)
	}
	// These apply to the files, which are read here.
	if c.Given("exclude_conditions") {
		running.Exclude = c.Settings.Exclude
	}
	if c.Given("fields") {
		running.Fields = c.Settings.Fields
	}
	if c.Given("tz") {
		running.Zone = c.Settings.Zone
	}
	running.Every = c.Settings.Every
	c.Settings, c.hours = running, ""
	return c.finish()
}

// firstDifference returns the first key whose content differs, where a name does not tell it.
func (c *Config) firstDifference(running online.Settings) string {
	ours := &c.Settings
	switch {
	case c.Given("calendar") && !c.Given("hours") && !sameJSON(ours.Calendar, running.Calendar):
		return "calendar"
	case c.Given("hours") && c.Given("tz") && !sameJSON(ours.Calendar, running.Calendar):
		return "hours and tz"
	case len(ours.Markets) > 0 && !sameJSON(ours.Markets, running.Markets):
		return "markets"
	case (c.Given("alerts") || c.Given("default_alerts")) && !slices.EqualFunc(ours.Alerts, running.Alerts, sameJSON):
		return "alerts"
	}
	return ""
}

func sameJSON[T any](a, b T) bool {
	first, _ := json.Marshal(a) // valid settings survive JSON
	second, _ := json.Marshal(b)
	return bytes.Equal(first, second)
}
