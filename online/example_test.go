package online_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/signal"
)

// A tracker does for one symbol, in memory, all that the service does on NATS.
func ExampleTracker() {
	settings := online.DefaultSettings()
	settings.Calendar = calendar.Named("24x7")
	bars := 0
	tracker := online.NewTracker("SYN", &settings, func(m signal.Message) {
		if m.Head().Kind == signal.KindBar {
			bars++
		}
	})

	// A synthetic trade each minute for two days, with moves of about 0.1%.
	random, price := rand.New(rand.NewPCG(1, 2)), 20.0
	for i := range 2 * 1440 {
		price *= math.Exp(0.001 * random.NormFloat64())
		at := time.Date(2024, time.March, 1, 0, i, 30, 0, time.UTC).UnixNano()
		tracker.Message(fmt.Appendf(nil, `{"time":%d,"price":%.3f,"size":100}`, at, price), at)
	}

	fpt, err := tracker.Forecast([]float64{0.999, 0.97}, []signal.Horizon{60})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(bars, "bars")
	for _, b := range fpt.Barriers {
		fmt.Printf("a close at %g of the price within the hour is more likely than not: %v\n", b.Rho, b.P[0] > 0.5)
	}
	// Output:
	// 2879 bars
	// a close at 0.999 of the price within the hour is more likely than not: true
	// a close at 0.97 of the price within the hour is more likely than not: false
}
