package web

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sojourn/sojourn/online/client"
	"github.com/sojourn/sojourn/online/signal"
)

const (
	keptBars   = 240
	keptAlerts = 20
	maxCones   = 4
	// askPause is the least time between two curves for one browser, however fast a replay runs.
	askPause = 400 * time.Millisecond
)

// curveHorizons are asked for beside the published ones, which are too few to draw.
var curveHorizons = []signal.Horizon{1, 3, 5, 10, 15, 20, 30, 45, 60}

// coneChances are those of the cone's edges, unless the settings have their own.
var coneChances = []float64{0.05, 0.25}

func (p *page) serveSymbol(w http.ResponseWriter, r *http.Request) {
	symbol := r.URL.Query().Get("name")
	if err := signal.CheckSymbol(symbol); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	b := newBoard(r.Context())
	defer b.fail(nil)
	go p.followLatest(b, "signals.*."+signal.Escape(symbol))
	go p.followCurve(b, symbol)
	for kind, n := range map[signal.Kind]int{signal.KindBar: keptBars, signal.KindRevision: keptBars, signal.KindAlert: keptAlerts} {
		go func() {
			subject := kind.Subject(symbol)
			if after, err := p.beforeLast(b.ctx, subject, n); err != nil {
				b.fail(err)
			} else {
				p.followLast(b, subject, after, n)
			}
		}()
	}
	p.push(w, r, b)
}

// followCurve pins an answer for more horizons after each forecast. Its seq of 0 tells it from a published one.
func (p *page) followCurve(b *board, symbol string) {
	chances := coneChances
	if len(p.Settings.Chances) > 0 {
		chances = p.Settings.Chances[:min(len(p.Settings.Chances), maxCones)]
	}
	forecast := make(chan struct{}, 1)
	go func() {
		opts := client.WatchOptions{Subject: signal.KindFPT.Subject(symbol), Start: client.StartLatest}
		b.fail(p.client.Watch(b.ctx, opts, func(client.Event) error {
			select {
			case forecast <- struct{}{}:
			default:
			}
			return nil
		}))
	}()
	for {
		select {
		case <-b.ctx.Done():
			return
		case <-forecast:
		}
		// Without an answer the page draws the published horizons alone.
		if fpt, err := p.client.Ask(b.ctx, symbol, signal.Question{Horizons: curveHorizons, Chances: chances}); err == nil {
			data, _ := json.Marshal(fpt) // it has just been decoded
			b.pin(slot{name: "curve"}, client.Event{Stored: time.Now(), Data: data})
		}
		time.Sleep(askPause)
	}
}

// beforeLast returns the stream sequence after which a subject has its last n
// messages. It bisects on their seq, since a replay can leave years of bars.
func (p *page) beforeLast(ctx context.Context, subject string, n int) (uint64, error) {
	subject = p.store.Stored(subject)
	out, err := p.store.Out(ctx)
	if err != nil {
		return 0, err
	}
	last, err := out.Last(ctx, subject)
	if err != nil || last.Sequence == 0 {
		return 0, err
	}
	stream, err := p.store.Stream(ctx, p.store.OutStream())
	if err != nil {
		return 0, err
	}
	newest := seqOf(last)
	low, high := uint64(0), last.Sequence-1
	for low < high {
		middle := low + (high-low)/2
		next, err := stream.GetMsg(ctx, middle+1, jetstream.WithGetMsgSubject(subject))
		if err != nil {
			return 0, fmt.Errorf("reading %s: %w", subject, err)
		}
		if seqOf(next)+uint64(n) > newest {
			high = middle
		} else {
			low = next.Sequence
		}
	}
	return low, nil
}

// seqOf returns 0 for what is not a message.
func seqOf(m *jetstream.RawStreamMsg) uint64 {
	var h signal.Header
	_ = json.Unmarshal(m.Data, &h)
	return h.Seq
}
