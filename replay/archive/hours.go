package archive

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/calendar"
)

const (
	// A calendar is tried on up to sampleBlocks of a symbol's blocks in a file, and sampleTicks of each.
	sampleBlocks = 32
	sampleTicks  = 64
	// maxSample bounds the stamps that are kept for one verdict.
	maxSample = 1 << 14
)

// hours remembers that the market is closed in [asked, start) and open in [start, end).
type hours struct {
	calendar          *calendar.Calendar
	asked, start, end int64
}

func (h *hours) open(t int64) bool {
	if t < h.asked || t >= h.end {
		h.start, h.end = h.calendar.After(t).Stretch(t)
		// Looking back an hour spares a file that runs newest first a search for each row.
		if h.asked = min(t, h.start); t < h.start {
			if start, _ := h.calendar.After(t - 60*minute).Stretch(t - 60*minute); start == h.start {
				h.asked = t - 60*minute
			}
		}
	}
	return t >= h.start
}

// A misfit gathers the symbols that have many ticks outside one calendar's hours.
type misfit struct {
	calendar *calendar.Calendar
	// zone is the one in which the stamps were read, or nil if they gave their own.
	zone          *time.Location
	symbols       map[string]bool
	rows, outside int64
	sample        []int64
}

// suspicious reports whether more rows are outside the hours than extended trading usually brings.
func suspicious(outside, rows int64) bool { return outside > rows/5 }

func (f *file) misfitKey(c *calendar.Calendar) misfitKey {
	if f.layout.Zoned() {
		return misfitKey{c, nil}
	}
	return misfitKey{c, f.layout.ZoneUnder(c)}
}

type misfitKey struct {
	calendar *calendar.Calendar
	zone     *time.Location
}

// noteHours tells, at the first file concerned, of each calendar that does not fit its symbols.
func noteHours(files []*file) error {
	totals := map[string][2]int64{}
	for _, f := range files {
		for symbol, s := range f.part.series {
			totals[symbol] = [2]int64{totals[symbol][0] + s.outside, totals[symbol][1] + s.rows}
		}
	}
	misfits, firsts := map[misfitKey]*misfit{}, map[*misfit]*file{}
	var order []*misfit
	var batch ingest.Batch
	for _, f := range files {
		for _, symbol := range slices.Sorted(maps.Keys(f.part.series)) {
			if !suspicious(totals[symbol][0], totals[symbol][1]) {
				continue
			}
			s := f.part.series[symbol]
			key := f.misfitKey(s.hours.calendar)
			m := misfits[key]
			if m == nil {
				m = &misfit{calendar: key.calendar, zone: key.zone, symbols: map[string]bool{}}
				misfits[key], firsts[m], order = m, f, append(order, m)
			}
			m.symbols[symbol], m.rows, m.outside = true, m.rows+s.rows, m.outside+s.outside
			for i := 0; i < len(s.blocks) && len(m.sample) < maxSample; i += 1 + len(s.blocks)/sampleBlocks {
				if err := f.part.spool.load(&batch, s.blocks[i]); err != nil {
					return err
				}
				m.take(batch.Ticks)
			}
		}
	}
	for _, m := range order {
		if advice := m.advice(); advice != "" {
			firsts[m].note("%s", advice)
		}
	}
	return nil
}

func (m *misfit) take(ticks []ingest.Tick) {
	for i := 0; i < len(ticks) && len(m.sample) < maxSample; i += 1 + len(ticks)/sampleTicks {
		m.sample = append(m.sample, ticks[i].Time)
	}
}

// share returns the part of the sample that c leaves outside, if stamps without a zone are read in zone.
func (m *misfit) share(c *calendar.Calendar, zone *time.Location) float64 {
	h, outside := hours{calendar: c}, 0
	for _, t := range m.sample {
		if m.zone != nil {
			wall := time.Unix(0, t).In(m.zone)
			t = time.Date(wall.Year(), wall.Month(), wall.Day(), wall.Hour(), wall.Minute(), 0, 0, zone).UnixNano()
		}
		if !h.open(t) {
			outside++
		}
	}
	return float64(outside) / float64(len(m.sample))
}

// advice says how many rows fell outside and what would fit, or nothing if extended hours may explain them.
func (m *misfit) advice() string {
	now := float64(m.outside) / float64(m.rows)
	best, flags := now/2, ""
	for _, c := range append([]*calendar.Calendar{m.calendar}, calendar.Builtins()...) {
		zones := []*time.Location{c.Zone()}
		if m.zone != nil {
			zones = append(zones, time.UTC, m.zone)
		}
		for _, zone := range zones {
			// A later choice must be clearly better, since it asks for more flags.
			if share := m.share(c, zone); !c.After(ingest.MinTime).Continuous && share < best && (flags == "" || share < best-0.02) {
				if best, flags = share, "--calendar "+c.Name(); c == m.calendar || zone != c.Zone() {
					flags += " --tz " + zone.String()
				}
			}
		}
	}
	symbols := slices.Sorted(maps.Keys(m.symbols))
	text := fmt.Sprintf("%d of the %d rows of %s fall outside the hours of %s and are refused", m.outside, m.rows, some(symbols), m.calendar.Name())
	switch {
	case flags != "":
		if name := "--calendar " + m.calendar.Name() + " "; strings.HasPrefix(flags, name) {
			flags = flags[len(name):]
		}
		return fmt.Sprintf("%s; %s fits, with about %.0f%% inside", text, flags, 100*(1-best))
	case now > 0.5:
		return text + "; unless they are extended hours, give --calendar 24x7, or the market's own --hours and --tz"
	}
	return ""
}
