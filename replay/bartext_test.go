package replay

import (
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestAPriceIsWrittenAsStrconvWritesIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for _, price := range []float64{
			rapid.Float64Range(1e-15, 1e15).Draw(t, "any"),
			float64(rapid.Int64Range(1, 1e15).Draw(t, "digits")) / rapid.SampledFrom([]float64{1, 1e2, 1e4, 1e5}).Draw(t, "scale"),
		} {
			want := strconv.FormatFloat(price, 'f', -1, 64)
			if !strings.Contains(want, ".") {
				want += ".0"
			}
			if got := string(appendPrice(nil, price)); got != want {
				t.Fatalf("got %s, want %s", got, want)
			}
		}
	})
}

func TestASymbolStaysTextInItsCell(t *testing.T) {
	for symbol, want := range map[string]string{"ENI.MI": "ENI.MI", "=A1": "'=A1", `A,"B"`: `"A,""B"""`} {
		if got := textCell(symbol); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
