package service_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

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

// refusedSymbols returns the subjects that the service has refused.
func (r *rig) refusedSymbols() (subjects []string) {
	for _, lines := range r.stored("rejects._sojourn.*") {
		for _, line := range lines {
			reject, _ := must(signal.Decode([]byte(line)))(r).(*signal.Reject)
			subjects = append(subjects, reject.Tick.Text)
		}
	}
	slices.Sort(subjects)
	return subjects
}

func TestNoAcknowledgedSubjectIsDroppedInSilence(t *testing.T) {
	for workers := 1; workers <= 2; workers++ {
		t.Run(fmt.Sprint(workers, " workers"), func(t *testing.T) {
			r := newRig(t)
			r.opts.Prefix = strings.Repeat("p", workers-1)
			first := r.start()
			if workers == 2 {
				r.start()
				r.eventually("an even share", func() bool { return first.Ready() && first.gauge(t, "sojourn_partitions_held") == 2 })
			}
			st, bad := r.store(), []string{"ticks.*", "ticks.*.MI", "ticks.50%", "ticks.>", "ticks.A.>", "ticks." + strings.Repeat("Z", 129)}
			for _, subject := range bad {
				must(st.JS.Publish(t.Context(), st.Subject(subject), []byte(`{"time":1267434010,"price":10}`)))(t)
			}
			r.eventually("the rejects", func() bool { return slices.Equal(r.refusedSymbols(), bad) })
		})
	}
}

func TestABrokerThatTakesOnlySmallMessagesIsNamed(t *testing.T) {
	r := newRig(t)
	s := must(server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), MaxPayload: 8 << 10, NoSigs: true,
	}))(t)
	s.Start()
	t.Cleanup(s.Shutdown)
	r.eventually("the broker", func() bool { return s.ReadyForConnections(time.Second) })
	r.url, r.opts.TickBytes = s.ClientURL(), 1<<20
	worker, ended := r.service(), make(chan error, 1)
	go func() { ended <- worker.Run(t.Context()) }()
	select {
	case <-worker.Started():
	case err := <-ended:
		t.Fatal(err)
	}
	r.send(r.market(6, 180, "SYN"))
	wantError(t, <-ended, "max_payload")
}
