// Package calendar says when a market trades and how its day divides into bars.
//
// Calendars are data: the built-in ones are written in the same YAML as a
// user's own. Instants are nanoseconds since the Unix epoch.
package calendar

import (
	"embed"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	_ "time/tzdata" // zones must resolve on systems that have no zone files
)

const (
	secondsPerDay = 86400
	minutesPerDay = 1440

	// maxClosedDays bounds the search for the next session.
	maxClosedDays = 3660
	// rememberedDays covers eleven years.
	rememberedDays = 4096
)

// A Calendar holds a market's dated hours, holidays and half days. It is
// immutable and safe for concurrent use.
type Calendar struct {
	source       string
	name         string
	zone         *time.Location
	weekdays     [7]bool
	continuous   bool
	datedByClose bool
	hours        []hours
	holidays     []dateRule
	halfDays     []halfDay
	// days remembers the sessions that have been worked out, each in the slot of its day.
	days *[rememberedDays]atomic.Pointer[knownDay]
}

type knownDay struct {
	Session
	weekend, holiday bool
}

//go:embed data/*.yaml
var data embed.FS

var builtins = sync.OnceValue(func() []*Calendar {
	var all []*Calendar
	for _, name := range []string{"XMIL", "XNYS", "24x7"} {
		text, err := data.ReadFile("data/" + name + ".yaml")
		if err != nil {
			panic(err)
		}
		c, err := Parse(text)
		if err != nil {
			panic(err)
		}
		all = append(all, c)
	}
	return all
})

// Builtins returns XMIL, XNYS and 24x7, in that order.
func Builtins() []*Calendar { return slices.Clone(builtins()) }

// Named returns the built-in calendar of that name, in any letter case, or nil.
func Named(name string) *Calendar {
	for _, c := range builtins() {
		if strings.EqualFold(c.name, name) {
			return c
		}
	}
	return nil
}

// Weekdays returns a calendar that trades from Monday to Friday with no
// holidays. Its hours read "10:00-18:40", or "09:00-11:30,12:30-15:00" with a break.
func Weekdays(hours string, zone *time.Location) (*Calendar, error) {
	spans := strings.Split(strings.ReplaceAll(hours, " ", ""), ",")
	if _, err := parseHours(hoursSpec{Trading: spans}); err != nil {
		return nil, err
	}
	return Parse(fmt.Appendf(nil, "name: %q\nzone: %q\nhours: [{trading: [\"%s\"]}]\n",
		strings.Join(spans, ","), zone, strings.Join(spans, `", "`)))
}

// Name returns the calendar's name.
func (c *Calendar) Name() string { return c.name }

// Zone returns the zone of the calendar's hours.
func (c *Calendar) Zone() *time.Location { return c.zone }

// Identity names what gives a bar its meaning: the name, the zone and the
// earliest hours. Adding a holiday or later hours leaves it unchanged.
func (c *Calendar) Identity() string {
	var spans []string
	for _, s := range c.hours[0].spans {
		spans = append(spans, fmt.Sprintf("%02d:%02d-%02d:%02d", s.start/60, s.start%60, s.end/60, s.end%60))
	}
	return fmt.Sprintf("%s (%s %s)", c.name, c.zone, strings.Join(spans, ","))
}

// MarshalText returns the calendar's YAML definition.
func (c *Calendar) MarshalText() ([]byte, error) { return []byte(c.source), nil }

// UnmarshalText is [Parse] in place.
func (c *Calendar) UnmarshalText(text []byte) error {
	parsed, err := Parse(text)
	if err == nil {
		*c = *parsed
	}
	return err
}

// After returns the first session that closes after t: the one in progress,
// or else the next.
func (c *Calendar) After(t int64) Session {
	first := int(t/int64(time.Second)/secondsPerDay) - 2
	for day := first; ; day++ {
		// Past the bound, holidays are ignored so that the search ends.
		d := c.known(day)
		if !d.weekend && (!d.holiday || day >= first+maxClosedDays) && len(d.spans) > 0 && d.Close() > t {
			return d.Session
		}
	}
}

func (c *Calendar) known(day int) *knownDay {
	slot := &c.days[uint(day)%rememberedDays]
	d := slot.Load()
	if d == nil || d.Day != day {
		d = &knownDay{c.session(day), !c.weekdays[date(day).Weekday()], c.holiday(day)}
		slot.Store(d)
	}
	return d
}

func (c *Calendar) holiday(day int) bool {
	return slices.ContainsFunc(c.holidays, func(r dateRule) bool { return r.matches(day) })
}

func (c *Calendar) session(day int) Session {
	h := c.hours[0]
	for _, later := range c.hours[1:] {
		if later.from <= day {
			h = later
		}
	}
	opens := day
	if c.datedByClose {
		opens -= (h.spans[len(h.spans)-1].end - 1) / minutesPerDay
	}
	for _, half := range c.halfDays {
		if half.matches(day) {
			h = h.closingAt(half.close)
			break
		}
	}
	y, m, d := date(opens).Date()
	s := Session{Day: day, Continuous: c.continuous, spans: make([]span, 0, len(h.spans))}
	for _, local := range h.spans {
		start := time.Date(y, m, d, 0, local.start, 0, 0, c.zone).Truncate(time.Minute).UnixNano()
		end := time.Date(y, m, d, 0, local.end, 0, 0, c.zone).Truncate(time.Minute).UnixNano()
		if end > start { // daylight saving can swallow a span
			s.spans = append(s.spans, span{start, end, local.auction})
		}
	}
	return s
}

// date returns midnight UTC of a day counted from 1 January 1970.
func date(day int) time.Time { return time.Unix(int64(day)*secondsPerDay, 0).UTC() }

func dayOf(year int, month time.Month, day int) int {
	return int(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
}
