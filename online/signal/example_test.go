package signal_test

import (
	"fmt"

	"github.com/sojourn/sojourn/online/signal"
)

func ExampleDecode() {
	m, err := signal.Decode([]byte(`{"v":1,"kind":"fpt","symbol":"ENI.MI","ready":true,"price":8,"horizons":[15,"close"],
		"barriers":[{"rho":0.99,"level":7.92,"p":[0.02,0.21],"p_touch":[0.03,0.24]}]}`))
	if err != nil {
		fmt.Println(err)
		return
	}
	if fpt, ok := m.(*signal.FPT); ok && fpt.Ready {
		for i, horizon := range fpt.Horizons {
			fmt.Println(fpt.Symbol, fpt.Barriers[0].Level, horizon, fpt.Barriers[0].PTouch[i])
		}
	}
	// Output:
	// ENI.MI 7.92 15 0.03
	// ENI.MI 7.92 close 0.24
}

func ExampleKind_Subject() {
	fmt.Println(signal.KindFPT.Subject("ENI.MI"), signal.KindBar.Subject("BRK B"))
	// Output: signals.fpt.ENI.MI bars.BRK%20B
}
