package service_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sojourn/sojourn/online/signal"
)

func TestEventsReachTheirSymbolsAndThoseYetToCome(t *testing.T) {
	r := newRig(t)
	first, _ := r.start(), r.start()
	publish := func(symbol, body string) { must(r.store().JS.Publish(t.Context(), "events."+symbol, []byte(body)))(t) }
	expect := func(symbol string, kinds ...string) {
		t.Helper()
		r.eventually(symbol+" to have "+strings.Join(kinds, ", "), func() bool {
			fpt, err := r.client().Ask(t.Context(), symbol, signal.Question{Horizons: []signal.Horizon{600}})
			return err == nil && slices.EqualFunc(fpt.Events, kinds, func(e signal.Event, kind string) bool { return e.Kind == kind })
		})
	}
	r.feed(r.market(1, 180, names(4)...))
	publish("*", `{"kind":"fomc","time":"2010-03-03T09:30:00Z"}`)
	publish("SYN1", `{"kind":"earnings","time":"2010-03-04 after close"}`)
	publish("LATER", `{"kind":"vote","time":"2010-03-02T09:10:00Z"}`)
	expect("SYN0", "fomc")
	expect("SYN1", "fomc", "earnings")
	publish("SYN1", `{"action":"move","kind":"earnings","time":"2010-03-02 before open"}`)
	expect("SYN1", "earnings", "fomc")

	first.stop()
	check(t, r.service().Reset(t.Context(), "SYN2"))
	r.feed(r.market(1, 180, "LATER", "SYN2"))
	expect("LATER", "vote", "fomc")
	expect("SYN2", "fomc")
	publish("%2A", `{"action":"remove","kind":"fomc"}`)
	expect("SYN3")

	publish("orders.created", `{"order":17}`)
	r.eventually("a reject", func() bool { return slices.Equal(r.refusedSymbols(), []string{`{"order":17}`}) })
	if symbols := must(r.client().Symbols(t.Context(), signal.KindFeed))(t); slices.Contains(symbols, "orders.created") {
		t.Errorf("the symbols are %q", symbols)
	}
}

func TestAStreamThatAlreadyCapturesEventsKeepsThem(t *testing.T) {
	r := newRig(t)
	must(r.store().JS.CreateStream(t.Context(), jetstream.StreamConfig{Name: "ORDERS", Subjects: []string{"events.orders.>"}}))(t)
	r.start()
	if !strings.Contains(r.log.String(), "the stream ORDERS captures events.>") {
		t.Error("there is no warning")
	}
}
