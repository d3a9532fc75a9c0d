package service_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/sojourn/sojourn/online/signal"
)

func TestRestartsAndResendsChangeNothing(t *testing.T) {
	r := newRig(t)
	messages := r.market(3, 50, "ENI.MI", "^GSPC", "BRK B", "a.*.>", "<b>x</b>")
	for part := range slices.Chunk(messages, 17) {
		w := r.start()
		r.send(part) // the worker stops with some of it unread
		w.stop()
	}
	r.start()
	r.feed(messages)
	r.compare(messages)
}

func TestOneMessageMayYieldMoreThanACommitHolds(t *testing.T) {
	r := newRig(t)
	r.start()
	messages := r.market(20, 3000, "A")
	r.feed(messages)
	r.compare(messages)
}

func TestWorkersShareEvenlyAndRebalance(t *testing.T) {
	r := newRig(t)
	r.opts.Partitions = 6
	messages := r.market(2, 20, names(12)...)
	var workers []worker
	share := func(part int) {
		r.send(messages[part*len(messages)/4 : (part+1)*len(messages)/4])
		r.eventually("an even share", func() bool {
			return !slices.ContainsFunc(workers, func(w worker) bool { return w.gauge(t, "sojourn_partitions_held") != 6/float64(len(workers)) })
		})
	}
	for part := range 3 {
		workers = append(workers, r.start())
		share(part)
	}
	workers[0].stop()
	workers = workers[1:]
	share(3)
	r.feed(messages[:1]) // the worker that does not get this one must still move its cursors past it
	r.compare(messages)
}

func TestAReplayLargerThanTheStreamWaitsAndLosesNothing(t *testing.T) {
	r := newRig(t)
	r.opts.TickBytes = 1 << 20
	r.start()
	r.start()
	messages := r.market(2, 180, names(4)...)
	var flood []message
	for _, m := range messages {
		for size := 0; size < 400<<10; size += len(m.data) {
			flood = append(flood, m)
		}
	}
	r.feed(flood)
	r.compare(messages)
}

func TestPrefixesDoNotTouchEachOther(t *testing.T) {
	r := newRig(t)
	other := *r
	other.opts.Prefix = "study"
	r.start()
	other.start()
	ours, theirs := r.market(1, 50, "A", "B"), other.market(2, 50, "B", "A")
	r.feed(ours)
	other.feed(theirs)
	r.compare(ours)
	other.compare(theirs)
}

func TestSymbolsBeyondTheLimitsAreRefusedAloud(t *testing.T) {
	r := newRig(t)
	r.opts.Partitions, r.opts.MaxSymbols = 1, 2
	r.start()
	messages := r.market(1, 180, "A", "B", "C")
	must(r.store().JS.Publish(t.Context(), "ticks."+strings.Repeat("x", signal.MaxSymbolBytes+1), messages[0].data))(t)
	r.feed(messages)
	rejects := r.stored("rejects.>")["rejects._sojourn.0"]
	if len(rejects) != 2 || !strings.Contains(rejects[0], "limit is 128") || !strings.Contains(rejects[1], "max_symbols") {
		t.Errorf("rejects: %q", rejects)
	}
	if bars := r.stored("bars.>"); len(bars) != 2 || bars["bars.C"] != nil {
		t.Errorf("%d symbols have bars", len(bars))
	}
}

func TestAClockMarkPublishesTheCountsAfterAFlood(t *testing.T) {
	r := newRig(t)
	r.start()
	must(r.store().JS.Publish(t.Context(), "ticks.A", []byte("["+strings.Repeat("{},", 299)+"{}]")))(t)
	c := r.client()
	r.eventually("the exact count", func() bool {
		var refused uint64
		if feed, ok := must(c.Latest(t.Context(), signal.KindFeed, "A"))(t).(*signal.Feed); ok {
			for _, n := range feed.Refused {
				refused += n
			}
		}
		return refused == 300
	})
}
