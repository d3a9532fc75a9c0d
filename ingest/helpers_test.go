package ingest_test

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/calendar"
)

var milan = calendar.Named("XMIL")

// at reads a time in Milan on Monday 1 March 2010, or on the next day after "tue".
func at(text string) int64 {
	day := "01"
	if clock, ok := strings.CutPrefix(text, "tue"); ok {
		day, text = "02", clock
	}
	t, err := time.ParseInLocation(time.DateTime, "2010-03-"+day+" "+text, milan.Zone())
	if err != nil {
		panic(err)
	}
	return t.UnixNano()
}

// A recorder keeps what a builder puts out.
type recorder struct {
	bars    []ingest.Bar
	refused []string
	log     []string
}

func (r *recorder) Bar(b ingest.Bar) { r.bars, r.log = append(r.bars, b), append(r.log, fmt.Sprint(b)) }

func (r *recorder) Refuse(t ingest.Tick, reason ingest.Reason) {
	r.refused, r.log = append(r.refused, fmt.Sprint(t.Price, " ", reason)), append(r.log, fmt.Sprint(t, reason))
}

// traded describes the bars that have trades: their end, their open, high, low and close, and their trades.
func (r *recorder) traded() string {
	var lines []string
	for _, b := range r.bars {
		if b.Trades > 0 {
			lines = append(lines, fmt.Sprintf("%s %v/%v/%v/%v x%d",
				time.Unix(0, b.End).In(milan.Zone()).Format("15:04"), b.Open, b.High, b.Low, b.Close, b.Trades))
		}
	}
	return strings.Join(lines, ", ")
}

func newBuilder() (*ingest.Builder, *recorder) {
	out := new(recorder)
	return ingest.NewBuilder(ingest.Options{Calendar: milan, Grace: 2 * time.Second}, out), out
}

// feed adds ticks written as "09:00:10 12.5", or with an id as "09:00:10 12.5 7", and separated by commas.
func feed(t testing.TB, b *ingest.Builder, story string) {
	t.Helper()
	var batch ingest.Batch
	for text := range strings.SplitSeq(story, ",") {
		words := append(strings.Fields(text), "0")
		price, priceErr := strconv.ParseFloat(words[1], 64)
		id, idErr := strconv.ParseUint(words[2], 10, 64)
		if priceErr != nil || idErr != nil {
			t.Fatalf("%q is not a tick", text)
		}
		batch.Append(ingest.Tick{Time: at(words[0]), Price: price, Size: 100}, ingest.Detail{ID: id})
	}
	b.Add(batch, math.MaxInt64)
}

// warm returns a story of twenty calm trades at 12.57 and 12.58, in the minute from 09:00.
func warm() string {
	var story strings.Builder
	for i := range 20 {
		fmt.Fprintf(&story, "09:00:%02d %.2f,", i, 12.57+float64(i%2)/100)
	}
	return story.String()
}
