package display

import "testing"

func TestPricesHaveNoNoiseAndNoExponent(t *testing.T) {
	for price, want := range map[float64]string{7.889249999999999: "7.88925", 0.00001234: "0.00001234", 123456789: "123457000"} {
		if got := Price(price, 6); got != want {
			t.Errorf("%v: got %s, want %s", price, got, want)
		}
	}
}
