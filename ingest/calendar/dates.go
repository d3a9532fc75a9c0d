package calendar

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
)

type daySpec struct {
	Date     string `yaml:"date"`
	Observed string `yaml:"observed"`
	From     string `yaml:"from"`
	Until    string `yaml:"until"`
	Close    string `yaml:"close"`
}

// A dateRule picks one day of each year, between two dates.
type dateRule struct {
	in          func(year int) int
	offset      int
	observed    string
	from, until int
}

var (
	weekdayNames = []string{"sun", "mon", "tue", "wed", "thu", "fri", "sat"}
	monthNames   = []string{"jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"}
	ordinalNames = []string{"last", "first", "second", "third", "fourth"}

	offsetPattern = regexp.MustCompile(`^(.*?)(?: ([+-]\d\d?))?$`)
)

func (r dateRule) matches(day int) bool {
	if day < r.from || day > r.until {
		return false
	}
	// An offset or an observed day can cross New Year.
	year := date(day).Year()
	return r.day(year) == day || r.day(year+1) == day || r.day(year-1) == day
}

func (r dateRule) day(year int) int {
	day := r.in(year) + r.offset
	switch weekday := date(day).Weekday(); {
	case weekday == time.Sunday && r.observed != "":
		return day + 1
	case weekday == time.Saturday && r.observed == "nearest":
		return day - 1
	}
	return day
}

func parseDateRule(spec daySpec) (dateRule, error) {
	m := offsetPattern.FindStringSubmatch(strings.Join(strings.Fields(strings.ToLower(spec.Date)), " "))
	r := dateRule{in: parseYearly(m[1]), offset: digits(m[2]), observed: spec.Observed}
	if r.in == nil {
		return r, fmt.Errorf("date %q is not like 2012-10-29, 12-25, \"easter -2\" or \"last mon may\"", spec.Date)
	}
	if !slices.Contains([]string{"", "monday", "nearest"}, r.observed) {
		return r, fmt.Errorf("observed: %q is neither monday nor nearest", r.observed)
	}
	var err error
	if r.from, err = parseDate(spec.From, math.MinInt32); err != nil {
		return r, err
	}
	r.until, err = parseDate(spec.Until, math.MaxInt32)
	return r, err
}

// parseYearly returns the day that text names in a given year, or nil.
func parseYearly(text string) func(year int) int {
	if text == "easter" {
		return easter
	}
	if t, err := time.Parse(time.DateOnly, text); err == nil {
		day := dayOf(t.Date())
		return func(int) int { return day }
	}
	if t, err := time.Parse("01-02", text); err == nil {
		return func(year int) int { return dayOf(year, t.Month(), t.Day()) }
	}
	words := strings.Fields(text)
	if len(words) != 3 {
		return nil
	}
	nth, weekday := slices.Index(ordinalNames, words[0]), slices.Index(weekdayNames, words[1])
	month := time.Month(slices.Index(monthNames, words[2]) + 1)
	if nth < 0 || weekday < 0 || month == 0 {
		return nil
	}
	return func(year int) int {
		week := dayOf(year, month, 7*nth-6)
		if nth == 0 {
			week = dayOf(year, month+1, -6)
		}
		return week + (weekday-int(date(week).Weekday())+7)%7
	}
}

func parseDate(text string, absent int) (int, error) {
	if text == "" {
		return absent, nil
	}
	t, err := time.Parse(time.DateOnly, text)
	if err != nil {
		return 0, fmt.Errorf("%q is not a date such as 2009-09-28", text)
	}
	return dayOf(t.Date()), nil
}

// easter returns the first Sunday after the Gregorian paschal full moon.
func easter(year int) int {
	golden, century := year%19, year/100
	moon := (19*golden + 15 + century - century/4 - (8*century+13)/25) % 30
	if moon == 29 || (moon == 28 && golden > 10) {
		moon--
	}
	full := dayOf(year, time.March, 21+moon)
	return full + 7 - int(date(full).Weekday())
}
