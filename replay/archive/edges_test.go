package archive_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/replay/archive"
)

// bars returns a file of bars stamped from one clock time to another. The one stamped busy has the most volume.
func bars(from, to string, step time.Duration, busy string) string {
	text := "time,open,high,low,close,volume\n"
	at, _ := time.Parse("15:04", from)
	for volume := 10; at.Format("15:04") <= to; at = at.Add(step) {
		if at.Format("15:04") == busy {
			volume = 900
		}
		text += fmt.Sprintf("2010-03-15 %s,2,4,1,3,%d\n", at.Format(time.TimeOnly), volume)
	}
	return text
}

func TestBarsAreStampedAtTheirStartWhicheverEdgeTheFileGives(t *testing.T) {
	for name, c := range map[string]struct {
		files
		stamp, first, note string
	}{
		"starts":            {files{"ENI.csv": bars("09:00", "17:24", time.Minute, "")}, "", "09:00", "start, by the day's edges"},
		"ends":              {files{"ENI.csv": bars("09:01", "17:25", time.Minute, "")}, "", "09:00", "end, by the day's edges"},
		"ends, by close":    {files{"ENI.csv": bars("16:03", "17:25", time.Minute, "")}, "", "16:02", "end, by the day's edges"},
		"extended, starts":  {files{"ENI.csv": bars("08:00", "18:00", time.Minute, "09:00")}, "", "08:00", "start, by the day's edges"},
		"extended, ends":    {files{"ENI.csv": bars("08:00", "18:00", time.Minute, "09:01")}, "", "07:59", "end, by the day's edges"},
		"as files like it":  {files{"ENI.csv": bars("11:02", "11:08", time.Minute, ""), "A.csv": bars("09:01", "17:25", time.Minute, "")}, "", "11:01", "end"},
		"as the flag says":  {files{"ENI.csv": bars("09:01", "17:25", time.Minute, "")}, "start", "09:01", "start, as --stamp says"},
		"as the header":     {files{"ENI.csv": strings.Replace(bars("11:02", "11:08", time.Minute, ""), "time", "end", 1)}, "", "11:01", "end, as the header says"},
		"nothing to go by":  {files{"ENI.csv": bars("11:02", "11:08", time.Minute, "")}, "", "11:02", "give --stamp end"},
		"their last second": {files{"ENI.csv": strings.ReplaceAll(bars("09:00", "17:24", time.Minute, ""), ":00,", ":59,")}, "", "09:00", "last second"},
	} {
		r := read(t, c.files, archive.Options{Stamp: c.stamp})
		if got := r.of("ENI"); !strings.HasPrefix(got, "2010-03-15 "+c.first+":00 3 10 bar 2 4 1|") {
			t.Errorf("%s: got %.100s", name, got)
		}
		wantText(t, name, r.notes, "minute bars", c.note)
	}
}

func TestBarsOfAnotherLengthAreRefusedByName(t *testing.T) {
	for step, want := range map[time.Duration]string{
		5 * time.Minute: "5-minute bars", 2 * time.Minute: "2-minute bars", time.Hour: "60-minute bars", 15 * time.Second: "less than a minute apart",
	} {
		wantText(t, step.String(), read(t, files{"ENI.csv": bars("09:00", "17:00", step, "")}, archive.Options{}).of("ENI"), want)
	}
	thin := "time,open,high,low,close\n"
	for _, clock := range strings.Fields("09:00 09:02 09:04 09:09 09:20 09:23 10:00") {
		thin += "2010-03-15 " + clock + ",2,4,1,3\n"
	}
	if r := read(t, files{"ENI.csv": thin}, archive.Options{}); r.err != nil {
		t.Errorf("a thin stock's minute bars: %v", r.err)
	}
}

func TestACalendarThatDoesNotFitIsToldWithOneThatDoes(t *testing.T) {
	day := func(layout string, zone *time.Location) files {
		text, session := "time,price\n", calendar.Named("XNYS").After(time.Date(2010, 3, 1, 0, 0, 0, 0, time.UTC).UnixNano())
		for at := session.Open(); at < session.Close(); at += 30e9 {
			text += time.Unix(0, at).In(zone).Format(layout) + ",10\n"
		}
		return files{"IBM.csv": text}
	}
	newYork := archive.Options{Calendar: func(string) *calendar.Calendar { return calendar.Named("XNYS") }}
	zone := calendar.Named("XNYS").Zone()
	wantText(t, "with offsets", read(t, day(time.RFC3339, zone), archive.Options{}).notes,
		"530 of the 780 rows of IBM fall outside the hours of XMIL and are refused; --calendar XNYS fits")
	wantText(t, "without", read(t, day(time.DateTime, zone), archive.Options{}).notes, "0 of the 780 rows", "--calendar XNYS fits")
	wantText(t, "in UTC", read(t, day(time.DateTime, time.UTC), newYork).notes, "; --tz UTC fits")
	if notes := read(t, day(time.DateTime, zone), newYork).notes; strings.Contains(notes, "outside") {
		t.Errorf("under the right calendar: %s", notes)
	}
}
