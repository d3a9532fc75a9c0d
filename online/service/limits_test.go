package service_test

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/signal"
)

func TestAStateLargerThanAMessageSurvivesARestart(t *testing.T) {
	r := newRig(t)
	s := &r.settings
	s.ZMin, s.ZMax, s.Barriers, s.Horizons, s.Refresh = 16, 16, nil, nil, online.Daily
	for k := range 64 {
		s.Barriers = append(s.Barriers, 1.0001+float64(k)/1e4)
	}
	for k := range 16 {
		s.Horizons = append(s.Horizons, signal.Horizon(44+k))
	}
	messages, w := r.market(7, 90, "BIG"), r.start()
	r.feed(messages[:len(messages)-1])
	w.stop()
	st := r.store()
	ledger := must(must(st.Out(t.Context()))(t).Ledger(t.Context(), st.Partition("BIG", r.opts.Partitions)))(t)
	if _, learned, err := ledger.Load(t.Context(), "BIG"); err != nil || int64(len(learned)) <= r.conn().MaxPayload() {
		t.Fatalf("the state has only %d bytes (%v)", len(learned), err)
	}
	r.start()
	r.feed(messages[len(messages)-1:])
	r.compare(messages)
}

func TestSettingsLargerThanAMessageAreShared(t *testing.T) {
	r := newRig(t)
	for _, actions := range []int{40_000, 10_000, 0} {
		r.settings.Actions = nil
		for k := range actions {
			r.settings.Actions = append(r.settings.Actions, online.Action{Symbol: fmt.Sprint("SYN", k), Date: "2010-03-02", Dividend: 0.25})
		}
		w := r.start()
		if got, want := must(r.client().Settings(t.Context()))(t), must(json.Marshal(r.settings))(t); string(got) != string(want) {
			t.Errorf("with %d actions, %d bytes of settings came back as %d", actions, len(want), len(got))
		}
		w.stop()
	}
}
