package archive

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/calendar"
)

const (
	// A calendar is tried on up to sampleBlocks of a symbol's blocks in a file, and sampleTicks of each.
	sampleBlocks = 32
	sampleTicks  = 64
	// maxSample bounds the stamps that are kept for one verdict.
	maxSample = 1 << 13
)

// A trial gathers the symbols that share a calendar, to see whether another would fit them better.
type trial struct {
	setting
	symbols       map[string]bool
	rows, outside int64
	// sample holds some stamps. Each one's size is its weight: 1 for a trade, and the volume for a bar.
	sample []ingest.Tick
}

type setting struct {
	calendar *calendar.Calendar
	// zone is the one in which the stamps were read, or nil if they gave their own.
	zone *time.Location
	// suspect parts the symbols that have many rows outside the hours from the rest.
	suspect bool
}

// manyOutside reports whether more rows are outside the hours than extended trading usually brings.
func manyOutside(outside, rows int64) bool { return outside > rows/5 }

// trials keeps its trials in the order in which they began.
type trials []*trial

func (all *trials) of(f *file, c *calendar.Calendar, suspect bool) *trial {
	key := setting{calendar: c, suspect: suspect}
	if !f.layout.Zoned() {
		key.zone = f.layout.ZoneUnder(c)
	}
	for _, t := range *all {
		if t.setting == key {
			return t
		}
	}
	*all = append(*all, &trial{setting: key, symbols: map[string]bool{}})
	return (*all)[len(*all)-1]
}

// noteHours tells, at the first file concerned, of each calendar that does not fit its symbols.
func noteHours(files []*file) error {
	outside, rows := map[string]int64{}, map[string]int64{}
	for _, f := range files {
		for symbol, s := range f.part.series {
			outside[symbol], rows[symbol] = outside[symbol]+s.outside, rows[symbol]+s.rows
		}
	}
	var all trials
	var firsts []*file
	var batch ingest.Batch
	for _, f := range files {
		for _, symbol := range slices.Sorted(maps.Keys(f.part.series)) {
			s := f.part.series[symbol]
			t := all.of(f, s.hours.calendar, manyOutside(outside[symbol], rows[symbol]))
			if len(firsts) < len(all) {
				firsts = append(firsts, f)
			}
			t.symbols[symbol], t.rows, t.outside = true, t.rows+s.rows, t.outside+s.outside
			for i := 0; i < len(s.blocks) && len(t.sample) < maxSample && (t.suspect || t.zone != nil || s.outside > s.rows/20); i += 1 + len(s.blocks)/sampleBlocks {
				if err := f.part.spool.load(&batch, s.blocks[i]); err != nil {
					return err
				}
				t.take(batch)
			}
		}
	}
	for i, t := range all {
		if advice := t.advice(); advice != "" {
			firsts[i].note("%s", advice)
		}
	}
	return nil
}

func (t *trial) take(batch ingest.Batch) {
	for i := len(batch.Ticks) - 1; i >= 0 && len(t.sample) < maxSample; i -= 1 + len(batch.Ticks)/sampleTicks {
		tick := batch.Ticks[i]
		if batch.Detail(i).Trades == 0 || !(tick.Size > 0) {
			tick.Size = 1
		}
		t.sample = append(t.sample, tick)
	}
}

// A fit is how a sample lies in a calendar's hours.
type fit struct {
	// outside is the share of its weight that they leave out.
	outside float64
	// lead and tail are the least time from an open to a stamp, and from a stamp to a close.
	lead, tail int64
}

// try reads the stamps that have no zone in the given one.
func (t *trial) try(c *calendar.Calendar, zone *time.Location) fit {
	f, total := fit{lead: math.MaxInt64, tail: math.MaxInt64}, 0.0
	var session calendar.Session
	for i, tick := range t.sample {
		at := tick.Time
		if t.zone != nil {
			wall := time.Unix(0, at).In(t.zone)
			at = time.Date(wall.Year(), wall.Month(), wall.Day(), wall.Hour(), wall.Minute(), 0, 0, zone).UnixNano()
		}
		if i == 0 || at < session.Open() || at >= session.Close() {
			session = c.After(at)
		}
		total += tick.Size
		if _, open := session.Index(at); open {
			f.lead, f.tail = min(f.lead, at-session.Open()), min(f.tail, session.Close()-at)
		} else {
			f.outside += tick.Size
		}
	}
	f.outside /= total
	return f
}

// shifted tells of days that spill over one edge of the hours and leave the other empty, as stamps that are an hour off do.
func (t *trial) shifted(now fit, text string) string {
	if t.outside <= t.rows/20 || max(now.lead, now.tail) < 45*minute {
		return ""
	}
	if t.zone != nil && t.try(t.calendar, time.UTC).outside < now.outside/4 {
		return text + " and are refused; --tz UTC fits"
	}
	for hours, word := range map[int64]string{1: "early", -1: "late"} {
		moved := *t
		moved.sample = slices.Clone(t.sample)
		for i := range moved.sample {
			moved.sample[i].Time += hours * 60 * minute
		}
		if (hours > 0) == (now.tail > now.lead) && moved.try(t.calendar, t.zone).outside < now.outside/4 {
			return text + " and are refused; the stamps seem to be an hour " + word + ", so check their zone"
		}
	}
	return ""
}

// advice says how many rows fell outside and what would fit, or nothing if the calendar may be right.
func (t *trial) advice() string {
	if len(t.sample) == 0 {
		return ""
	}
	now, many := t.try(t.calendar, t.zone), manyOutside(t.outside, t.rows)
	text := fmt.Sprintf("%d of the %d rows of %s fall outside the hours of %s",
		t.outside, t.rows, some(slices.Sorted(maps.Keys(t.symbols))), t.calendar.Name())
	markets := slices.DeleteFunc(calendar.Builtins(), func(c *calendar.Calendar) bool { return c.After(ingest.MinTime).Continuous })
	if !many {
		// New York's clock times all lie within Milan's hours, and only the day's edges give them away.
		for _, c := range markets {
			if t.zone == t.calendar.Zone() && now.lead >= 25*minute && now.tail >= 60*minute && c != t.calendar {
				if other := t.try(c, c.Zone()); other.outside < 0.02 && max(other.lead, other.tail) <= 15*minute {
					return fmt.Sprintf("%s, but their days open and close as those of %s do; --calendar %[2]s fits", text, c.Name())
				}
			}
		}
		return t.shifted(now, text)
	}
	best, flags := now.outside/2, ""
	for _, c := range append([]*calendar.Calendar{t.calendar}, markets...) {
		zones := []*time.Location{c.Zone()}
		if t.zone != nil {
			zones = append(zones, time.UTC, t.zone)
		}
		for _, zone := range zones {
			// A later choice must be clearly better, since it changes more.
			if outside := t.try(c, zone).outside; outside < best-0.02 {
				switch best = outside; {
				case c == t.calendar:
					flags = "--tz " + zone.String()
				case zone == c.Zone():
					flags = "--calendar " + c.Name()
				default:
					flags = "--calendar " + c.Name() + " --tz " + zone.String()
				}
			}
		}
	}
	switch {
	case flags != "":
		return fmt.Sprintf("%s and are refused; %s fits", text, flags)
	case now.outside > 0.5:
		return text + " and are refused; unless they are extended hours, give --calendar 24x7, or the market's own --hours and --tz"
	}
	return ""
}
