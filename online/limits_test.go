package online_test

import (
	"maps"
	"math"
	"testing"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/online"
)

func TestWhatHappensBeyondEachLimit(t *testing.T) {
	open := monday + int64(9*time.Hour)
	same := func(n int) (batch ingest.Batch) {
		for id := range uint64(n) {
			batch.Append(ingest.Tick{Time: open, Price: 10}, ingest.Detail{ID: id + 1})
		}
		return batch
	}
	one := func(at int64, price, size float64) ingest.Batch {
		return ingest.Batch{Ticks: []ingest.Tick{{Time: at, Price: price, Size: size}}}
	}
	for name, c := range map[string]struct {
		feed    func(*online.Tracker)
		kept    int
		refused map[string]uint64
	}{
		"held back": {func(tr *online.Tracker) { tr.Batch(wire.Header{}, same(9000), longAfter) }, 9000, nil},
		"packed": {func(tr *online.Tracker) {
			tr.Message(wire.AppendMessage(nil, wire.Header{}, wire.AppendBlock(nil, same(wire.MaxBlockTicks+1))), longAfter)
		}, 0, map[string]uint64{"malformed": 1}},
		"ids": {func(tr *online.Tracker) {
			tr.Batch(wire.Header{}, same(16_385), longAfter)
			tr.Batch(wire.Header{}, same(1), longAfter)
		}, 16_385, map[string]uint64{"duplicate": 1}},
		"numbers": {func(tr *online.Tracker) {
			for _, tick := range []ingest.Batch{one(open, 1e15, 1e18), one(open, 2e15, 1), one(open, 1e-16, 1), one(open, 1, 2e18), one(1, 1, 1)} {
				tr.Batch(wire.Header{}, tick, longAfter)
			}
		}, 1, map[string]uint64{"bad_price": 2, "bad_size": 1, "bad_time": 1}},
		"replays": {func(tr *online.Tracker) {
			for range 2 {
				tr.Batch(wire.Header{Source: 1, End: true}, one(open, 10, 1), longAfter)
			}
			for source := range uint64(256) {
				tr.Batch(wire.Header{Source: source + 2}, one(open+int64(time.Hour), 10, 1), longAfter)
			}
			tr.Batch(wire.Header{Source: 1, End: true}, one(open, 10, 1), longAfter)
		}, 257, map[string]uint64{"late": 1}},
	} {
		s := shortDays()
		s.Future = math.MaxInt64 // which must not overflow
		tr := online.NewTracker("SYN", s, new(outbox).emit)
		c.feed(tr)
		if f := tr.Feed(); int(f.Accepted)+f.Pending != c.kept || f.Pending > 8192 || !maps.Equal(f.Refused, c.refused) {
			t.Errorf("%s: %d accepted, %d pending, and refused %v", name, f.Accepted, f.Pending, f.Refused)
		}
	}
}
