package web

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/online"
)

const (
	pushPeriod = 250 * time.Millisecond
	// A browser that hears no status for a few of these periods says that it is disconnected.
	statusPeriod = 2 * time.Second
	writeTimeout = 30 * time.Second
	// eventMessages bounds one event, so that a browser draws the first symbols while the rest arrive.
	eventMessages = 2000
)

// A status is what the page needs, beside the signals, to tell whether they are fresh.
type status struct {
	// Now is in milliseconds since the Unix epoch, as are all times that the page gets.
	Now       int64 `json:"now"`
	Connected bool  `json:"connected"`
	Ready     bool  `json:"ready"`
	// Every is the minutes between forecasts, or -1 for a day, and Grace and Delay are in milliseconds.
	Every int   `json:"every"`
	Grace int64 `json:"grace"`
	Delay int64 `json:"delay"`
	// Markets begins with the default calendar's.
	Markets []market `json:"markets"`
	// Silence names the rules that watch for a silent feed.
	Silence []string `json:"silence"`
	// Problem says why the signals cannot be read.
	Problem string `json:"problem,omitempty"`
	// Writable says that this browser may change watches.
	Writable bool   `json:"writable"`
	Links    *links `json:"links"`
}

type market struct {
	Name string `json:"name"`
	Zone string `json:"zone"`
	// Opened is the start of the present stretch of trading, or of the next.
	Opened     int64 `json:"opened"`
	Continuous bool  `json:"continuous"`
	// Day is the horizon of one trading day, with its night.
	Day int `json:"day"`
}

func (p *page) status(now time.Time, problem error) status {
	s := status{
		Now: now.UnixMilli(), Connected: p.store.JS.Conn().IsConnected(), Ready: p.Ready(),
		Every: int(p.Settings.Every), Grace: p.Settings.Grace.Milliseconds(), Delay: p.Settings.Delay.Milliseconds(),
	}
	if problem != nil {
		s.Problem = problem.Error()
	}
	for _, r := range p.Settings.Alerts {
		if r.Measure == online.MeasureSilence {
			s.Silence = append(s.Silence, r.Name)
		}
	}
	calendars := []*calendar.Calendar{p.Settings.Calendar}
	for _, m := range p.Settings.Markets {
		calendars = append(calendars, m.Calendar)
	}
	calendars = append(calendars, calendar.Builtins()...) // a source may imply any
	feedTime := now.Add(-p.Settings.Delay).UnixNano()
	for _, c := range calendars {
		session := c.After(feedTime)
		opened, end := session.Stretch(feedTime)
		if session.Auction() && end == session.Close() {
			opened = end // an auction's one bar is not due before its end
		}
		m := market{c.Name(), c.Zone().String(), opened / int64(time.Millisecond), session.Continuous, session.Bars()}
		if !m.Continuous {
			m.Day++
		}
		s.Markets = append(s.Markets, m)
	}
	return s
}

// push sends a board as server-sent events until it or the request ends. A browser then connects again.
func (p *page) push(w http.ResponseWriter, r *http.Request, b *board) {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	if r.Method == http.MethodHead {
		return
	}
	control, out := http.NewResponseController(w), bufio.NewWriterSize(w, 64<<10)
	ticker := time.NewTicker(pushPeriod)
	defer ticker.Stop()
	var version uint64
	var told time.Time
	for {
		select {
		case <-r.Context().Done():
			return
		case <-ticker.C:
		}
		now, problem := time.Now(), context.Cause(b.ctx)
		_ = control.SetWriteDeadline(now.Add(writeTimeout)) // a writer without deadlines still works
		if problem != nil || now.Sub(told) >= statusPeriod {
			s := p.status(now, problem)
			s.Writable, s.Links = mayWrite(r), b.links.Load()
			data, _ := json.Marshal(s) // numbers and strings
			fmt.Fprintf(out, "event: status\ndata: %s\n\n", data)
			told = now
		}
		var news []pinned
		news, version = b.since(version)
		for part := range slices.Chunk(news, eventMessages) {
			writeSignals(out, part)
		}
		if out.Flush() != nil || control.Flush() != nil || problem != nil {
			return
		}
	}
}

// writeSignals writes one event, with a line for each message: when it was stored, a space and its JSON.
// The writer keeps its first error for Flush.
func writeSignals(out *bufio.Writer, messages []pinned) {
	_, _ = out.WriteString("event: signals\n")
	for _, m := range messages {
		line := strconv.AppendInt(append(out.AvailableBuffer(), "data: "...), m.stored, 10)
		_, _ = out.Write(append(append(append(line, ' '), m.data...), '\n'))
	}
	_ = out.WriteByte('\n')
}
