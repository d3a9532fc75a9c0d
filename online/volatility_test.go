package online_test

import (
	"encoding/json"
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/model"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/signal"
)

func TestVolatilityAgreesWithTheKernelAndTheReturns(t *testing.T) {
	s := shortDays()
	s.Calendar, _ = calendar.Weekdays("09:00-09:50", time.UTC)
	var out outbox
	var days [][]float64
	tracker := online.NewTracker("X", s, out.emit)
	tracker.OnReturn(func(r online.Return) {
		if r.Night {
			days = append(days, nil)
		} else {
			days[len(days)-1] = append(days[len(days)-1], r.Value)
		}
	})
	tracker.Batch(wire.Header{End: true}, ingest.Batch{Ticks: walk(4, s.Calendar, 12)}, longAfter)

	if first := all[*signal.Volatility](out)[0]; first.Ready || first.Accumulation.Mean != nil || first.Squares.Observed != nil {
		t.Errorf("after one bar: %+v", first)
	}
	var m model.Model
	if err := json.Unmarshal(last[*signal.Kernel](out).Model, &m); err != nil {
		t.Fatal(err)
	}
	v := last[*signal.Volatility](out)
	from, err := m.At(v.State, v.Age)
	if err != nil || !v.Ready {
		t.Fatalf("%+v: %v", v, err)
	}
	near := func(what string, k int, got, want float64) {
		if math.Abs(got-want) > 1e-6*math.Abs(want)+1e-24 {
			t.Errorf("%s at %d: got %g, want %g", what, k, got, want)
		}
	}
	for k, minutes := range v.Accumulation.Minutes {
		want, _ := m.Accumulation(from, minutes, 0)
		past := math.Exp(float64(v.State) * m.Unit)
		near("mean less 1", minutes, v.Accumulation.Mean[k]-1, want.Mean/past-1)
		near("variance", minutes, v.Accumulation.Variance[k], want.Covariance/past/past)
	}
	square := func(r float64) float64 { return math.Pow(float64(model.Bin(r, m.Unit, -2, 2))*m.Unit, 2) }
	stationary, _ := m.Autocovariance(60)
	for k, lag := range v.Squares.Lags {
		near("the model's autocovariance", lag, v.Squares.Model[k], stationary[lag])
		var x, y []float64
		for _, day := range days {
			for i := lag; i < len(day); i++ {
				x, y = append(x, square(day[i-lag])), append(y, square(day[i]))
			}
		}
		if got, n := v.Squares.Observed[k], float64(len(x)); (got == nil) != (n == 0) {
			t.Errorf("lag %d has %g pairs, and the value %v", lag, n, got)
		} else if got != nil {
			near("the observed autocovariance", lag, *got, stat.Covariance(x, y, nil)*(n-1)/n)
		}
	}
}
