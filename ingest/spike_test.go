package ingest_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/sojourn/sojourn/ingest"
)

// refusedAmong returns what the filter refuses of prices that come a second apart.
func refusedAmong(prices []float64) []string {
	b, out := newBuilder()
	var batch ingest.Batch
	for i, price := range prices {
		batch.Append(ingest.Tick{Time: at("09:00:00") + int64(i)*1e9, Price: price}, ingest.Detail{})
	}
	b.Add(batch, math.MaxInt64)
	b.Finish()
	return out.refused
}

func TestOnePriceStepIsNoSpike(t *testing.T) {
	for name, c := range map[string]struct {
		usual []float64
		lone  float64
		kept  bool
	}{
		"a satoshi":                        {[]float64{12e-8}, 13e-8, true},
		"a step that doubles the price":    {[]float64{0.0001}, 0.0002, true},
		"a cent":                           {[]float64{0.10}, 0.09, true},
		"half a cent":                      {[]float64{0.105}, 0.11, true},
		"a yen":                            {[]float64{12}, 13, true},
		"a yen from a round price":         {[]float64{21, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20}, 19, true},
		"an option's five cents":           {[]float64{0.15, 0.2}, 0.25, true},
		"three satoshis":                   {[]float64{12e-8}, 15e-8, false},
		"ten satoshis":                     {[]float64{12e-8}, 22e-8, false},
		"a misplaced point":                {[]float64{12e-8}, 12e-7, false},
		"a cent on a finer grid":           {[]float64{0.0501, 0.05}, 0.06, false},
		"a euro on a grid of cents":        {[]float64{12.01, 12}, 13, false},
		"a euro from a round, still price": {[]float64{10}, 11, false},
		"ten euros":                        {[]float64{110}, 120, false},
	} {
		prices := append(slices.Repeat(c.usual, 12/len(c.usual)), c.lone, c.usual[len(c.usual)-1])
		if refused := refusedAmong(prices); len(refused) > 1 || (len(refused) == 0) != c.kept {
			t.Errorf("%s: refused %v", name, refused)
		}
	}
}

func TestAWalkOfSingleStepsLosesNoTrade(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		perUnit := rapid.SampledFrom([]float64{100, 200, 1e3, 1e4, 2e4, 1e6, 1e8, 1e10}).Draw(t, "steps in a unit")
		level := rapid.IntRange(1, 150).Draw(t, "level")
		prices := slices.Repeat([]float64{float64(level) / perUnit}, rapid.IntRange(1, 70).Draw(t, "still"))
		for _, move := range rapid.SliceOfN(rapid.IntRange(-1, 1), 0, 100).Draw(t, "moves") {
			level = max(1, level+move)
			prices = append(prices, float64(level)/perUnit)
		}
		if refused := refusedAmong(prices); len(refused) > 0 {
			t.Fatalf("refused %v", refused)
		}
	})
}
