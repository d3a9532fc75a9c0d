// Package calendar says when a market trades and how its day divides into bars.
//
// Calendars are data: the built-in ones are written in the same YAML as a
// user's own. Instants are nanoseconds since the Unix epoch.
package calendar

import (
	"fmt"
	"strings"
	"sync/atomic"
	"time"
	_ "time/tzdata" // zones must resolve on systems that have no zone files
)

const (
	secondsPerDay = 86400
	minutesPerDay = 1440

	// maxClosedDays bounds the search for the next session.
	maxClosedDays = 3660
	// cachedDays covers eleven years.
	cachedDays = 4096
)

// A Calendar holds a market's dated hours and the exceptions to them. It is safe
// for concurrent use, and only [Calendar.UnmarshalText] changes it.
type Calendar struct {
	source       string
	name         string
	zone         *time.Location
	weekdays     [7]bool
	continuous   bool
	datedByClose bool
	hours        []hours
	// The exceptions to the regular hours.
	holidays, halfDays, lateOpens, extraDays []dayRule
	// firstYear and lastYear bound the known holidays, unless they are 0.
	firstYear, lastYear int
	// days remembers the sessions that have been worked out, each in the slot of its day.
	days *[cachedDays]atomic.Pointer[cachedDay]
}

type cachedDay struct {
	Session
	trades bool
}

// Weekdays returns a calendar that trades from Monday to Friday with no
// holidays. Its hours read "10:00-18:40", or "09:00-11:30,12:30-15:00" with a
// break. Hours that open after noon and cross midnight, such as "17:00-16:00",
// begin the week on Sunday evening.
func Weekdays(hours string, zone *time.Location) (*Calendar, error) {
	spans := strings.Split(strings.ReplaceAll(hours, " ", ""), ",")
	h, err := parseHours(hoursSpec{Trading: spans})
	if err != nil {
		return nil, err
	}
	text := fmt.Appendf(nil, "name: %q\nzone: %q\nhours: [{trading: [\"%s\"]}]\n",
		strings.Join(spans, ","), zone, strings.Join(spans, `", "`))
	if h.open() >= minutesPerDay/2 && h.close() > minutesPerDay {
		text = append(text, "dated_by: close\n"...)
	}
	return Parse(text)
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

// KnownYears returns the first and last year whose holidays the calendar is
// known to have. Both are 0 if it states no bounds.
func (c *Calendar) KnownYears() (first, last int) { return c.firstYear, c.lastYear }

// CheckYear returns an error, meant as a warning, if the trading date of t lies
// outside [Calendar.KnownYears]. The calendar's standing rules still apply there.
func (c *Calendar) CheckYear(t int64) error {
	if c.lastYear == 0 {
		return nil
	}
	year := time.Unix(0, t).In(c.zone).Year()
	if s := c.After(t); t >= s.Open() {
		year = date(s.Day).Year()
	}
	if year >= c.firstYear && year <= c.lastYear {
		return nil
	}
	return fmt.Errorf("the holidays of %s are known for the years %d to %d, and not for %d, "+
		"so closed days may be taken for open and special sessions refused; a calendar file given to --calendar can add them",
		c.name, c.firstYear, c.lastYear, year)
}

// After returns the first session that closes after t: the one in progress,
// or else the next.
func (c *Calendar) After(t int64) Session {
	first := int(t/int64(time.Second)/secondsPerDay) - 2
	for day := first; day < first+maxClosedDays; day++ {
		if d := c.cached(day); d.trades && d.Close() > t {
			return d.Session
		}
	}
	// Past the bound, the exceptions are ignored so that the search ends.
	for day := first + maxClosedDays; ; day++ {
		if s := c.session(day, c.regularHours(day)); c.weekdays[date(day).Weekday()] && len(s.spans) > 0 {
			return s
		}
	}
}

func (c *Calendar) cached(day int) *cachedDay {
	slot := &c.days[uint(day)%cachedDays]
	d := slot.Load()
	if d == nil || d.Day != day {
		d = &cachedDay{Session: c.session(day, c.hoursOn(day))}
		d.trades = len(d.spans) > 0
		slot.Store(d)
	}
	return d
}

func (c *Calendar) regularHours(day int) hours {
	h := c.hours[0]
	for _, later := range c.hours[1:] {
		if later.from <= day {
			h = later
		}
	}
	return h
}

// hoursOn applies the exceptions to a day's regular hours. A closed day has no spans.
func (c *Calendar) hoursOn(day int) hours {
	extra, isExtra := ruleFor(c.extraDays, day)
	if len(extra.hours.spans) > 0 {
		return extra.hours
	}
	if _, holiday := ruleFor(c.holidays, day); !isExtra && (holiday || !c.weekdays[date(day).Weekday()]) {
		return hours{}
	}
	regular := c.regularHours(day)
	h := regular
	if half, found := ruleFor(c.halfDays, day); found {
		h = h.closingAt(half.clock)
	}
	if late, found := ruleFor(c.lateOpens, day); found {
		h = h.openingAt(late.clock)
	}
	// A day that is cut short before midnight still opens on the regular date.
	h.overnight = regular.overnight
	return h
}

// ruleFor returns the first of the rules that holds on a day.
func ruleFor(rules []dayRule, day int) (dayRule, bool) {
	for i := range rules {
		if rules[i].matches(day) {
			return rules[i], true
		}
	}
	return dayRule{}, false
}

func (c *Calendar) session(day int, h hours) Session {
	opens := day
	if c.datedByClose && h.overnight {
		opens--
	}
	y, m, d := date(opens).Date()
	s := Session{Day: day, Continuous: c.continuous, spans: make([]span, 0, len(h.spans))}
	for _, local := range h.spans {
		start := time.Date(y, m, d, 0, local.start, 0, 0, c.zone).Truncate(time.Minute).UnixNano()
		end := time.Date(y, m, d, 0, local.end, 0, 0, c.zone).Truncate(time.Minute).UnixNano()
		// Daylight saving can swallow a span, or move it into the one before.
		if len(s.spans) > 0 {
			start = max(start, s.Close())
		}
		if end > start {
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
