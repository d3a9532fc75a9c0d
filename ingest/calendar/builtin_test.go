package calendar_test

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sojourn/sojourn/ingest/calendar"
)

// hoursOn writes a day's stretches of trading in the calendar's zone, or nothing if it is closed.
func hoursOn(t *testing.T, c *calendar.Calendar, date string) string {
	t.Helper()
	day, err := time.Parse(time.DateOnly, date)
	if err != nil {
		t.Fatal(err)
	}
	s, open := sessionsOf(c, day.Year())[date]
	if !open {
		return ""
	}
	var stretches []string
	for at := s.Open(); at < s.Close(); {
		start, end := s.Stretch(at)
		text := time.Unix(0, start).In(c.Zone()).Format("15:04-") + time.Unix(0, end).In(c.Zone()).Format("15:04")
		if s.Auction() && end == s.Close() {
			text = "(" + text + ")"
		}
		stretches, at = append(stretches, text), end
	}
	return time.Unix(0, s.Open()).In(c.Zone()).Format("Mon ") + strings.Join(stretches, " ")
}

// quantLibLacks lists where QuantLib 1.29 differs. Each date follows exchange_calendars or pandas_market_calendars instead.
var quantLibLacks = map[string]string{
	"XNYS": "2025-01-09",
	"XSHG": "2007-04-04",
	"XTKS": "2020-10-01",
	// Evenings of Muhurat trading, closures at short notice, and a festival that was moved.
	"XNSE": "2007-11-09 2008-10-28 2008-11-27 2009-04-30 2009-10-13 2010-11-05 2011-10-26 2013-11-14 2013-11-15 2014-04-24 2014-10-15",
	// New Year's Eve, Whit Monday, German Unity and the Reformation.
	"XETR": `2007-05-28 2007-12-31 2008-12-31 2009-12-31 2010-12-31 2012-12-31 2013-12-31 2014-10-03 2014-12-31 2015-05-25
		2015-12-31 2016-05-16 2016-10-03 2017-06-05 2017-10-03 2017-10-31 2018-05-21 2018-10-03 2018-12-31 2019-06-10
		2019-10-03 2019-12-31 2020-06-01 2020-12-31 2021-05-24 2021-12-31 2024-12-31 2025-12-31 2026-12-31 2027-12-31`,
	// Typhoons, and holidays that were observed on another day.
	"XHKG": `2008-08-06 2008-08-22 2010-12-27 2011-09-29 2012-05-10 2012-10-02 2013-08-14 2016-08-02 2016-10-21 2017-08-23
		2019-05-13 2020-10-13`,
}

func TestHolidaysAgreeWithQuantLib(t *testing.T) {
	text, err := os.ReadFile("testdata/quantlib.txt")
	if err != nil {
		t.Fatal(err)
	}
	differences := map[string][]string{}
	for line := range strings.Lines(string(text)) {
		fields := strings.Fields(line)
		name, theirs := fields[0], fields[2:]
		year, err := strconv.Atoi(fields[1])
		if err != nil {
			t.Fatal(err)
		}
		sessions := sessionsOf(calendar.Named(name), year)
		for day := time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC); day.Year() == year; day = day.AddDate(0, 0, 1) {
			date := day.Format(time.DateOnly)
			if _, open := sessions[date]; day.Weekday()%6 != 0 && open == slices.Contains(theirs, date[5:]) {
				differences[name] = append(differences[name], date)
			}
		}
	}
	for _, name := range calendar.Names() {
		if got, want := differences[name], strings.Fields(quantLibLacks[name]); !slices.Equal(got, want) {
			t.Errorf("%s differs on %v, want %v", name, got, want)
		}
	}
}

func TestTheHoursOfParticularDays(t *testing.T) {
	for _, c := range []struct{ calendar, date, hours string }{
		{"XCME", "2024-03-11", "Sun 17:00-16:00"},
		{"XCME", "2024-03-09", ""},
		{"XCME", "2011-03-03", "Wed 17:00-15:15 15:30-16:30"},
		{"XCME", "2011-03-04", "Thu 17:00-15:15"},
		{"XCME", "2019-03-05", "Mon 17:00-15:15 15:30-16:00"},
		{"XCME", "2013-05-27", "Sun 17:00-10:30"},
		{"XCME", "2026-07-03", "Thu 17:00-12:00"},
		{"XCME", "2025-07-03", "Wed 17:00-12:15"},
		{"XCME", "2024-12-25", ""},
		{"XCME", "2024-12-26", "Wed 17:00-16:00"},
		{"XCME", "2025-04-18", ""},
		{"XCME", "2026-04-03", "Thu 17:00-08:15"},
		{"FX", "2024-03-11", "Sun 17:00-17:00"},
		{"FX", "2024-03-09", ""},
		{"XNSE", "2009-06-01", "Mon 09:55-15:30"},
		{"XNSE", "2023-11-12", "Sun 18:15-19:15"},
		{"XNSE", "2024-11-01", "Fri 18:00-19:00"},
		{"XNSE", "2024-11-20", ""},
		{"XNSE", "2025-02-01", "Sat 09:15-15:30"},
		{"XLON", "2023-12-22", "Fri 08:00-12:30 (12:30-12:36)"},
		{"XLON", "2020-05-04", "Mon 08:00-16:30 (16:30-16:36)"},
		{"XETR", "2018-12-28", "Fri 09:00-14:00 (14:00-14:06)"},
		{"XPAR", "2024-12-31", "Tue 09:00-14:00 (14:00-14:06)"},
		{"XSHG", "2024-02-09", ""},
		{"XSHG", "2024-02-18", ""}, // a Sunday that was a working day
		{"XSHG", "2027-02-12", ""},
		{"XSHG", "2026-02-24", "Tue 09:30-11:30 13:00-15:00 (15:00-15:01)"},
		{"XTKS", "2008-12-30", "Tue 09:00-11:00 (11:00-11:01)"},
		{"XTKS", "2024-11-01", "Fri 09:00-11:30 12:30-15:00 (15:00-15:01)"},
		{"XTKS", "2024-11-05", "Tue 09:00-11:30 12:30-15:30 (15:30-15:31)"},
		{"XHKG", "2010-12-24", "Fri 10:00-12:30"},
		{"XHKG", "2012-07-24", "Tue 13:00-16:00"},
		{"XHKG", "2020-08-19", "Wed 13:30-16:00 (16:00-16:11)"},
		{"XHKG", "2026-02-16", "Mon 09:30-12:00 (12:00-12:11)"},
		{"XHKG", "2026-04-07", ""},
	} {
		if got := hoursOn(t, calendar.Named(c.calendar), c.date); got != c.hours {
			t.Errorf("%s on %s: got %q, want %q", c.calendar, c.date, got, c.hours)
		}
	}
}

// Stored states carry the identity, so it can never change.
func TestIdentities(t *testing.T) {
	var got []string
	for _, c := range calendar.Builtins() {
		got = append(got, c.Identity())
	}
	want := []string{
		"XMIL (Europe/Rome 09:05-17:25,17:25-17:35)",
		"XNYS (America/New_York 09:30-16:00)",
		"24x7 (UTC 00:00-24:00)",
		"XCME (America/Chicago 17:00-39:15,39:30-40:30)",
		"FX (America/New_York 17:00-41:00)",
		"XNSE (Asia/Kolkata 09:55-15:30)",
		"XLON (Europe/London 08:00-16:30,16:30-16:36)",
		"XETR (Europe/Berlin 09:00-17:30,17:30-17:36)",
		"XPAR (Europe/Paris 09:00-17:30,17:30-17:36)",
		"XSHG (Asia/Shanghai 09:30-11:30,13:00-15:00)",
		"XTKS (Asia/Tokyo 09:00-11:00,12:30-15:00,15:00-15:01)",
		"XHKG (Asia/Hong_Kong 10:00-12:30,14:30-16:00)",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestAliases(t *testing.T) {
	for alias, want := range map[string]string{"NYSE": "XNYS", "xnas": "XNYS", "Nasdaq": "XNYS", "24X7": "24x7", "fx": "FX"} {
		if c := calendar.Named(alias); c == nil || c.Name() != want {
			t.Errorf("%s names %v, want %s", alias, c, want)
		}
	}
}

func TestDecodingIntoABuiltInCalendarLeavesTheOthersAlone(t *testing.T) {
	tokyo, err := json.Marshal(calendar.Named("XTKS"))
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []*calendar.Calendar{calendar.Named("XMIL"), calendar.Builtins()[0]} {
		if err := json.Unmarshal(tokyo, c); err != nil || hoursOn(t, c, "2024-05-03") != "" {
			t.Fatalf("decoded %s: %v", c.Name(), err)
		}
		if milan := calendar.Named("XMIL"); milan == nil || hoursOn(t, milan, "2024-05-03") != "Fri 09:00-17:30 (17:30-17:42)" {
			t.Fatal("the built-in calendar has changed")
		}
	}
}

func TestKnownYears(t *testing.T) {
	for _, c := range []struct{ calendar, at, want string }{
		{"XNSE", "2026-12-31T12:00:00+05:30", ""},
		{"XNSE", "2027-01-01T01:00:00+05:30", "2007 to 2026, and not for 2027"},
		{"XNYS", "2001-09-11T10:00:00-04:00", "not for 2001"},
		{"XMIL", "2007-01-02T10:00:00+01:00", ""},
		{"XCME", "2029-12-31T12:00:00-06:00", "not for 2029"},
		{"24x7", "2100-01-01T00:00:00Z", ""},
	} {
		at, err := time.Parse(time.RFC3339, c.at)
		if err != nil {
			t.Fatal(err)
		}
		// A service hands its calendars on as text.
		text, _ := calendar.Named(c.calendar).MarshalText()
		if err := parse(t, string(text)).CheckYear(at.UnixNano()); (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestOpenAtNamesTheClosestGuessFirst(t *testing.T) {
	for at, want := range map[time.Time]string{
		time.Date(2024, 3, 5, 19, 0, 0, 0, time.UTC):  "XNYS XCME FX 24x7",
		time.Date(2024, 3, 5, 0, 30, 0, 0, time.UTC):  "XTKS XCME FX 24x7",
		time.Date(2024, 3, 9, 12, 30, 0, 0, time.UTC): "24x7",
	} {
		if got := strings.Join(calendar.OpenAt(at.UnixNano()), " "); got != want {
			t.Errorf("at %v: got %s, want %s", at, got, want)
		}
	}
}

func BenchmarkParse(b *testing.B) {
	for _, name := range []string{"XMIL", "XNYS", "XNSE", "XHKG"} {
		text, _ := calendar.Named(name).MarshalText()
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := calendar.Parse(text); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
