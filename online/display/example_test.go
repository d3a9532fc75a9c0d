package display_test

import (
	"fmt"
	"time"

	"github.com/sojourn/sojourn/online/display"
	"github.com/sojourn/sojourn/online/signal"
)

func ExampleLine() {
	fmt.Println(display.Line(&signal.FPT{
		Header: signal.Header{Kind: signal.KindFPT, Symbol: "ENI.MI", Time: time.Date(2010, time.March, 1, 9, 0, 0, 0, time.UTC)},
		Ready:  true, Price: 7.85, Horizons: []signal.Horizon{15, signal.Close},
		Barriers: []signal.Barrier{{Rho: 0.99, PTouch: []float64{0.0004, 0.24}}},
	}))
	// Output: 2010-03-01 09:00Z  fpt        ENI.MI   7.85      touch within 15 min, close:  -1% [<0.1% 24.0%]
}
