package archive

import "github.com/sojourn/sojourn/ingest/calendar"

// hours remembers that the market is closed in [asked, start) and open in [start, end).
type hours struct {
	calendar          *calendar.Calendar
	asked, start, end int64
}

func (h *hours) open(t int64) bool {
	if t < h.asked || t >= h.end {
		h.start, h.end = h.calendar.After(t).Stretch(t)
		h.asked = min(t, h.start)
	}
	return t >= h.start
}
