package calendar

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"go.yaml.in/yaml/v3"
)

type calendarSpec struct {
	Name       string      `yaml:"name"`
	Zone       string      `yaml:"zone"`
	Weekdays   []string    `yaml:"weekdays"`
	Continuous bool        `yaml:"continuous"`
	DatedBy    string      `yaml:"dated_by"`
	Hours      []hoursSpec `yaml:"hours"`
	Holidays   []daySpec   `yaml:"holidays"`
	HalfDays   []daySpec   `yaml:"half_days"`
}

type hoursSpec struct {
	From    string   `yaml:"from"`
	Trading []string `yaml:"trading"`
	Auction string   `yaml:"auction"`
}

// hours are a day's spans, in minutes from the midnight before the open.
type hours struct {
	from  int
	spans []localSpan
}

type localSpan struct {
	start, end int
	auction    bool
}

type halfDay struct {
	dateRule
	close int
}

// Parse reads a calendar from YAML; docs/calendars.md gives the format.
func Parse(text []byte) (*Calendar, error) {
	var spec calendarSpec
	dec := yaml.NewDecoder(bytes.NewReader(text))
	dec.KnownFields(true)
	if err := dec.Decode(&spec); err != nil {
		return nil, fmt.Errorf("not a calendar: %w", err)
	}
	if spec.Name == "" || spec.Zone == "" || len(spec.Hours) == 0 {
		return nil, errors.New("a calendar needs name, zone and hours")
	}
	zone, err := time.LoadLocation(spec.Zone)
	if err != nil || zone == time.Local {
		return nil, fmt.Errorf("zone: %q is not an IANA zone such as Europe/Rome", spec.Zone)
	}
	if !slices.Contains([]string{"", "open", "close"}, spec.DatedBy) {
		return nil, fmt.Errorf("dated_by: %q is neither open nor close", spec.DatedBy)
	}
	c := &Calendar{
		source: string(text), name: spec.Name, zone: zone,
		continuous: spec.Continuous, datedByClose: spec.DatedBy == "close",
		days: new([rememberedDays]atomic.Pointer[knownDay]),
	}
	if len(spec.Weekdays) == 0 {
		spec.Weekdays = weekdayNames[time.Monday:time.Saturday]
	}
	for _, name := range spec.Weekdays {
		i := slices.Index(weekdayNames, strings.ToLower(name))
		if i < 0 {
			return nil, fmt.Errorf("weekdays: %q is not one of %s", name, strings.Join(weekdayNames, ", "))
		}
		c.weekdays[i] = true
	}
	for i, hs := range spec.Hours {
		h, err := parseHours(hs)
		if err != nil {
			return nil, fmt.Errorf("hours[%d]: %w", i, err)
		}
		if i > 0 && h.from <= c.hours[i-1].from {
			return nil, fmt.Errorf("hours[%d]: needs a from date later than that of the entry before", i)
		}
		c.hours = append(c.hours, h)
	}
	return c, c.parseDays(spec)
}

func (c *Calendar) parseDays(spec calendarSpec) error {
	for i, ds := range spec.Holidays {
		rule, err := parseDateRule(ds)
		if err == nil && ds.Close != "" {
			err = errors.New("a day with a close belongs under half_days")
		}
		if err != nil {
			return fmt.Errorf("holidays[%d]: %w", i, err)
		}
		c.holidays = append(c.holidays, rule)
	}
	for i, ds := range spec.HalfDays {
		rule, ruleErr := parseDateRule(ds)
		closeAt, closeErr := parseClock(ds.Close)
		if err := errors.Join(ruleErr, closeErr); err != nil {
			return fmt.Errorf("half_days[%d]: %w", i, err)
		}
		c.halfDays = append(c.halfDays, halfDay{rule, closeAt})
	}
	return nil
}

func parseHours(spec hoursSpec) (hours, error) {
	from, err := parseDate(spec.From, math.MinInt32)
	if err != nil {
		return hours{}, err
	}
	if len(spec.Trading) == 0 {
		return hours{}, errors.New("trading needs at least one span such as 09:00-17:30")
	}
	h := hours{from: from}
	texts := slices.Clone(spec.Trading)
	if spec.Auction != "" {
		texts = append(texts, spec.Auction)
	}
	previous := 0
	for i, text := range texts {
		startText, endText, _ := strings.Cut(text, "-")
		start, startErr := parseClock(startText)
		end, endErr := parseClock(endText)
		if startErr != nil || endErr != nil {
			return hours{}, fmt.Errorf("%q is not a span such as 09:00-17:30", text)
		}
		// A clock time that runs backwards lies past midnight.
		for start < previous {
			start += minutesPerDay
		}
		for end <= start {
			end += minutesPerDay
		}
		h.spans = append(h.spans, localSpan{start, end, i == len(spec.Trading)})
		previous = end
	}
	if previous-h.spans[0].start > minutesPerDay {
		return hours{}, fmt.Errorf("%s overlap or last more than 24 hours", strings.Join(texts, ", "))
	}
	return h, nil
}

var clockPattern = regexp.MustCompile(`^(\d\d?):([0-5]\d)$`)

func parseClock(text string) (int, error) {
	if m := clockPattern.FindStringSubmatch(strings.TrimSpace(text)); m != nil {
		if minutes := 60*digits(m[1]) + digits(m[2]); minutes <= minutesPerDay {
			return minutes, nil
		}
	}
	return 0, fmt.Errorf("%q is not a time of day such as 13:00", text)
}

// digits converts text that a pattern has matched as a short integer; empty text is 0.
func digits(text string) int {
	n, _ := strconv.Atoi(text)
	return n
}

// closingAt ends trading early. An auction keeps its length and follows at once.
func (h hours) closingAt(clock int) hours {
	if clock <= h.spans[0].start {
		clock += minutesPerDay
	}
	var cut hours
	for _, s := range h.spans {
		switch {
		case s.auction:
			end := cut.spans[len(cut.spans)-1].end
			cut.spans = append(cut.spans, localSpan{end, end + s.end - s.start, true})
		case s.start < clock:
			cut.spans = append(cut.spans, localSpan{s.start, min(s.end, clock), false})
		}
	}
	return cut
}
