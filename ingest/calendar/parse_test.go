package calendar_test

import (
	"strings"
	"testing"
	"time"

	"github.com/sojourn/sojourn/ingest/calendar"
)

func parse(t *testing.T, text string) *calendar.Calendar {
	t.Helper()
	c, err := calendar.Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

const withExceptions = `name: X
zone: Asia/Tokyo
hours: [{trading: ["09:00-11:30", "12:30-15:00"], auction: "15:00-15:05"}]
holidays:
  - dates: [2024-03-04..2024-03-06, 03-08]
  - {date: 03-11, weekdays: [tue]}
half_days:
  - {weekdays: [thu], close: "14:00", from: 2024-03-14}
late_opens:
  - {dates: [2024-03-12, 2024-03-14], open: "10:00"}
  - {date: 2024-03-13, open: "12:00"}
  - {date: 2024-03-21, open: "14:30"}
extra_days:
  - dates: [2024-03-05, 2024-03-09]
  - {date: 2024-03-10, trading: ["18:00-19:00"]}
`

func TestExceptionsToTheRegularHours(t *testing.T) {
	const regular = "09:00-11:30 12:30-15:00 (15:00-15:05)"
	c := parse(t, withExceptions)
	for date, want := range map[string]string{
		"2024-03-04": "", "2024-03-05": "Tue " + regular, "2024-03-06": "", "2024-03-07": "Thu " + regular, "2024-03-08": "",
		"2024-03-09": "Sat " + regular, "2024-03-10": "Sun 18:00-19:00", "2024-03-11": "Mon " + regular, "2025-03-11": "",
		"2024-03-12": "Tue 10:00-11:30 12:30-15:00 (15:00-15:05)",
		"2024-03-13": "Wed 12:30-15:00 (15:00-15:05)",
		"2024-03-14": "Thu 10:00-11:30 12:30-14:00 (14:00-14:05)",
		"2024-03-21": "",
	} {
		if got := hoursOn(t, c, date); got != want {
			t.Errorf("%s: got %q, want %q", date, got, want)
		}
	}
}

func TestExceptionsToHoursThatCrossMidnight(t *testing.T) {
	c := parse(t, `{name: X, zone: America/Chicago, dated_by: close, hours: [{trading: ["17:00-16:00"]}],
		late_opens: [{date: 2024-03-05, open: "05:00"}, {date: 2024-03-06, open: "19:00"}],
		half_days: [{date: 2024-03-07, close: "23:00"}], extra_days: [{date: 2024-03-09, trading: ["09:00-12:00"]}]}`)
	for date, want := range map[string]string{
		"2024-03-05": "Tue 05:00-16:00", "2024-03-06": "Tue 19:00-16:00", "2024-03-07": "Wed 17:00-23:00", "2024-03-09": "Sat 09:00-12:00",
	} {
		if got := hoursOn(t, c, date); got != want {
			t.Errorf("%s: got %q, want %q", date, got, want)
		}
	}
}

func TestTheWeekOfHoursThatCrossMidnight(t *testing.T) {
	for hours, want := range map[string]string{
		"17:00-16:00":             "Sun 17:00 to Fri 16:00",
		"17:00-17:00":             "Sun 17:00 to Fri 17:00",
		"20:00-04:00":             "Sun 20:00 to Fri 04:00",
		"21:00-23:00,09:00-15:00": "Sun 21:00 to Fri 15:00",
		"09:00-02:30":             "Mon 09:00 to Sat 02:30",
		"17:00-24:00":             "Mon 17:00 to Sat 00:00",
	} {
		c, err := calendar.Weekdays(hours, time.UTC)
		if err != nil {
			t.Fatal(err)
		}
		week := sessionsOf(c, 2024)
		clock := func(at int64) string { return time.Unix(0, at).UTC().Format("Mon 15:04") }
		if got := clock(week["2024-03-04"].Open()) + " to " + clock(week["2024-03-08"].Close()); got != want {
			t.Errorf("%s: got %s, want %s", hours, got, want)
		}
	}
}

func TestBadExceptionsAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		`late_opens: [{date: 01-02}]`:                       `late_opens[0]: "" is not a time`,
		`late_opens: [{date: 01-02, open: "08:00"}]`:        "08:00 is not within the hours",
		`half_days: [{date: 01-02, open: "10:00"}]`:         "belongs under late_opens",
		`holidays: [{date: 01-02, trading: [09:00-10:00]}]`: "belongs under extra_days",
		`extra_days: [{date: 01-02, auction: 09:00-10:00}]`: "trading needs at least one span",
		`holidays: [{dates: [2024-03-06..2024-03-04]}]`:     "2024-03-06..2024-03-04",
		`holidays: [{date: 01-02, weekdays: [monday]}]`:     `"monday" is not one of`,
		`holidays: [{from: 2024-01-01}]`:                    `date "" is not like`,
		`known_years: 2026-2007`:                            "known_years",
	} {
		c, err := calendar.Parse([]byte("name: X\nzone: UTC\nhours: [{trading: [09:00-17:00]}]\n" + text))
		if c != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", text, err, want)
		}
	}
}

// checkSessions walks some sessions from a time, as the bar builder does.
func checkSessions(t *testing.T, c *calendar.Calendar, at int64) {
	t.Helper()
	const from, years = 365 * 24 * int64(time.Hour), 200
	at = from + int64(uint64(at)%uint64(years*from))
	_ = c.CheckYear(at)
	for range 3 {
		s := c.After(at)
		if s.Close() <= at || s.Bars() < 1 || s.End(s.Bars()-1) != s.Close() {
			t.Fatalf("after %d: a session of %d bars from %d to %d", at, s.Bars(), s.Open(), s.Close())
		}
		for i, end := 0, s.Open(); i < s.Bars(); i++ {
			if index, open := s.Index(s.End(i) - 1); !open || index != i || s.End(i) <= end {
				t.Fatalf("after %d: bar %d ends at %d, in bar %d, after one that ends at %d", at, i, s.End(i), index, end)
			}
			end = s.End(i)
		}
		at = s.Close()
	}
}

// 2024-03-09, a day before the clocks change in America, as checkSessions counts.
const beforeSummerTime = 1678400000e9

func FuzzParse(f *testing.F) {
	for _, name := range []string{"XMIL", "XNYS", "24x7", "XCME", "FX", "XLON"} {
		text, _ := calendar.Named(name).MarshalText()
		f.Add(string(text), int64(beforeSummerTime))
	}
	f.Add(withExceptions, int64(beforeSummerTime))
	f.Add("{name: X, zone: UTC, hours: [{trading: [09:00-17:00]}], holidays: [{weekdays: [mon, tue, wed, thu, fri]}]}", int64(0))
	f.Add("{name: X, zone: UTC, hours: [{trading: [24:00-02:00], auction: 02:00-02:05}], half_days: [{weekdays: [fri], close: 0:00}]}", int64(0))
	f.Add("{name: X, zone: America/Chicago, weekdays: [sun], hours: [{trading: [01:00-01:50, 02:10-04:00]}]}", int64(beforeSummerTime))
	f.Fuzz(func(t *testing.T, text string, at int64) {
		c, err := calendar.Parse([]byte(text))
		if err != nil {
			return
		}
		saved, _ := c.MarshalText()
		if again := parse(t, string(saved)); again.Identity() != c.Identity() {
			t.Fatalf("%s came back as %s", c.Identity(), again.Identity())
		}
		checkSessions(t, c, at)
	})
}

func FuzzWeekdays(f *testing.F) {
	for _, hours := range []string{"10:00-18:40", "09:00-11:30, 12:30-15:00", "17:00-16:00", "00:00-24:00", "20:00-01:50,02:10-04:00", `9:00-9:01"]`} {
		f.Add(hours, int64(beforeSummerTime))
	}
	zone := calendar.Named("XCME").Zone()
	f.Fuzz(func(t *testing.T, hours string, at int64) {
		if c, err := calendar.Weekdays(hours, zone); err == nil {
			checkSessions(t, c, at)
		}
	})
}
