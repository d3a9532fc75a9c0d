package online_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/signal"
)

// longAfter is an arrival time at which no tick of these tests is live.
const longAfter = int64(1.7e18)

var monday = time.Date(2010, time.March, 1, 0, 0, 0, 0, time.UTC).UnixNano()

// shortDays returns settings for a market that trades for 100 minutes a day.
func shortDays() *online.Settings {
	s := online.DefaultSettings()
	s.Calendar, _ = calendar.Weekdays("09:00-10:40", time.UTC)
	return &s
}

// walk returns synthetic trades, in order, that leave some minutes empty.
func walk(seed uint64, c *calendar.Calendar, days int) []ingest.Tick {
	random, price := rand.New(rand.NewPCG(seed, 2)), 20.0
	var ticks []ingest.Tick
	for s := c.After(monday); days > 0; s, days = c.After(s.Close()), days-1 {
		price *= math.Exp(0.004 * random.NormFloat64())
		for at := s.Open(); at < s.Close(); at += int64(random.ExpFloat64()*25e3) * 1e6 {
			price *= math.Exp(0.0004 * random.NormFloat64())
			ticks = append(ticks, ingest.Tick{Time: at, Price: math.Round(price*1000) / 1000, Size: 100})
		}
	}
	return ticks
}

// An outbox keeps what a tracker emits.
type outbox []signal.Message

func (o *outbox) emit(m signal.Message) { *o = append(*o, m) }

func (o outbox) lines() []string {
	var lines []string
	for _, m := range o {
		data, err := json.Marshal(m)
		if err != nil {
			panic(err)
		}
		lines = append(lines, string(data))
	}
	return lines
}

// all returns the messages of one type.
func all[M signal.Message](o outbox) (found []M) {
	for _, m := range o {
		if m, ok := m.(M); ok {
			found = append(found, m)
		}
	}
	return found
}

func last[M signal.Message](o outbox) M {
	found := all[M](o)
	return found[len(found)-1]
}

// inTurn returns a function that gives the values one after another, and then starts again.
func inTurn[T any](values ...T) func() T {
	i := -1
	return func() T {
		i++
		return values[i%len(values)]
	}
}
