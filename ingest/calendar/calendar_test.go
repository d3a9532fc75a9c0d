package calendar_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/sojourn/sojourn/ingest/calendar"
)

func sessionsOf(c *calendar.Calendar, year int) map[string]calendar.Session {
	sessions := map[string]calendar.Session{}
	for s := c.After(time.Date(year, 1, 1, 0, 0, 0, 0, c.Zone()).UnixNano()); ; s = c.After(s.Close()) {
		day := time.Unix(int64(s.Day)*86400, 0).UTC()
		if day.Year() > year {
			return sessions
		}
		sessions[day.Format(time.DateOnly)] = s
	}
}

func TestTradingDaysInAYear(t *testing.T) {
	for name, years := range map[string]map[int]int{
		"XMIL": {2007: 252, 2008: 253, 2009: 254, 2010: 256},
		"XNYS": {2007: 251, 2008: 253, 2012: 250, 2018: 251, 2020: 253, 2022: 251, 2024: 252, 2025: 250},
		"24x7": {2023: 365, 2024: 366},
	} {
		for year, want := range years {
			if got := len(sessionsOf(calendar.Named(name), year)); got != want {
				t.Errorf("%s has %d days in %d, want %d", name, got, year, want)
			}
		}
	}
}

func TestSessions(t *testing.T) {
	for _, c := range []struct {
		calendar, day, open, close string
		bars                       int
	}{
		// With its night, a Milan day has 502 returns, and then 507.
		{"XMIL", "2009-09-25", "07:05", "15:35", 501},
		{"XMIL", "2009-09-28", "07:00", "15:35", 506},
		{"XMIL", "2010-03-01", "08:00", "16:35", 506},
		{"XMIL", "2040-07-02", "07:00", "15:42", 511},
		{"XNYS", "2013-03-08", "14:30", "21:00", 390},
		{"XNYS", "2013-03-11", "13:30", "20:00", 390},
		{"XNYS", "2019-11-29", "14:30", "18:00", 210},
		{"XNYS", "2019-07-03", "13:30", "17:00", 210},
		{"24x7", "2021-03-14", "00:00", "00:00", 1440},
	} {
		day, _ := time.Parse(time.DateOnly, c.day)
		s, open := sessionsOf(calendar.Named(c.calendar), day.Year())[c.day]
		if !open {
			t.Errorf("%s is closed on %s", c.calendar, c.day)
			continue
		}
		clock := func(at int64) string { return time.Unix(0, at).UTC().Format("15:04") }
		if clock(s.Open()) != c.open || clock(s.Close()) != c.close || s.Bars() != c.bars {
			t.Errorf("%+v: got %s-%s UTC with %d bars", c, clock(s.Open()), clock(s.Close()), s.Bars())
		}
	}
}

func TestNewYorkClosures(t *testing.T) {
	closed := []string{"2007-01-02", "2012-10-29", "2012-10-30", "2018-12-05", "2025-01-09", "2021-07-05", "2022-06-20", "2038-04-23"}
	for _, date := range append(closed, "2021-12-31", "2021-06-18") {
		day, _ := time.Parse(time.DateOnly, date)
		if _, open := sessionsOf(calendar.Named("XNYS"), day.Year())[date]; open == slices.Contains(closed, date) {
			t.Errorf("%s: open is %v", date, open)
		}
	}
}

func TestEveryTradingInstantLiesInOneBar(t *testing.T) {
	lunch, err := calendar.Weekdays("09:00-11:30,12:30-15:00", time.UTC)
	if err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(t *rapid.T) {
		c := rapid.SampledFrom(append(calendar.Builtins(), lunch)).Draw(t, "calendar")
		at := rapid.Int64Range(1.2e18, 4e18).Draw(t, "time")
		s := c.After(at)
		start, end := s.Stretch(at)
		i, open := s.Index(at)
		if at >= end || open != (at >= start) {
			t.Fatalf("open is %v at %d, in the stretch [%d, %d)", open, at, start, end)
		}
		if open && (s.End(i) <= at || (i > 0 && s.End(i-1) > at)) {
			t.Fatalf("bar %d does not hold %d", i, at)
		}
	})
}

func TestBadCalendarsAreNamed(t *testing.T) {
	const head = "name: X\nzone: UTC\n"
	for text, want := range map[string]string{
		head: "needs name, zone and hours",
		"name: X\nzone: Mars/Olympus\nhours: [{trading: [09:00-17:00]}]":     "Mars/Olympus",
		head + "hours: [{trading: [9-17]}]":                                  "9-17",
		head + "hours: [{trading: [09:00-17:00]}]\nholiday: []":              "holiday",
		head + "hours: [{trading: [09:00-17:00]}]\nholidays: [{date: soon}]": "soon",
	} {
		if _, err := calendar.Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", text, err, want)
		}
	}
}
