package configs

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/sojourn/sojourn/ingest/calendar"
)

func barOptions() []option {
	return []option{
		define(GroupBars, "calendar", "trading `calendar`: XMIL, XNYS, 24x7 or a YAML file", value{
			set: func(c *Config, name string) (err error) {
				c.Settings.Calendar, err = c.calendar(name)
				return err
			},
			show: func(c *Config) string { return c.Settings.Calendar.Name() },
		}),
		define(GroupBars, "hours", "weekday `hours` in --tz, such as 10:00-18:40, in place of a calendar",
			text(func(c *Config) *string { return &c.hours })),
		define(GroupBars, "tz", "`zone` of stamps that have none (default: the calendar's)",
			text(func(c *Config) *string { return &c.Settings.Zone })),
		define(GroupBars, "grace", "how long a bar waits for stragglers, as a `duration`",
			duration(func(c *Config) *time.Duration { return &c.Settings.Grace })),
		define(GroupBars, "future_tolerance", "how far a stamp may lie ahead of its arrival, as a `duration`",
			duration(func(c *Config) *time.Duration { return &c.Settings.Future })),
		define(GroupBars, "raw", "no spike or split filter", toggle(func(c *Config) *bool { return &c.Settings.Raw })),
		define(GroupBars, "exclude_conditions", "trade condition `codes` that refuse a tick",
			list(func(c *Config) *[]string { return &c.Settings.Exclude }, asIs)),
	}
}

// calendar returns a built-in calendar, or reads one from a file.
func (c *Config) calendar(name string) (*calendar.Calendar, error) {
	if builtin := calendar.Named(name); builtin != nil {
		return builtin, nil
	}
	text, err := os.ReadFile(c.path(name))
	if err != nil {
		return nil, fmt.Errorf("%q is not XMIL, XNYS, 24x7 or a calendar file (%w)", name, errors.Unwrap(err))
	}
	own, err := calendar.Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return own, nil
}

// resolveZone loads tz, and turns hours into a calendar unless a stronger source named one.
func (c *Config) resolveZone() (err error) {
	zone := c.Settings.Calendar.Zone()
	if name := c.Settings.Zone; name != "" {
		if zone, err = time.LoadLocation(name); err != nil || zone == time.Local {
			return fmt.Errorf("tz: %q is not an IANA zone such as Europe/Rome", name)
		}
		c.Reader.Zone = zone
	}
	if c.hours == "" || c.given["hours"] < c.given["calendar"] {
		return nil
	}
	if c.Settings.Calendar, err = calendar.Weekdays(c.hours, zone); err != nil {
		return fmt.Errorf("hours: %w", err)
	}
	return nil
}
