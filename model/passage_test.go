package model_test

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"testing"

	"pgregory.net/rapid"

	"github.com/sojourn/sojourn/model"
	"github.com/sojourn/sojourn/model/internal/lincomb"
)

// simple is the paper's equation of that label, with its growth 1 + iΔ: the
// chance that the product of minutes 0 to t-1 has stayed below rho.
func simple(m *model.Model, i, v, t int, rho float64) float64 {
	hazard := func(age int) []float64 { return m.Hazard[i][min(age, len(m.Hazard[i])-1)] }
	survival := func(t int) float64 {
		s := 1.0
		for age := range t {
			s *= hazard(age)[i]
		}
		return s
	}
	growth := func(t int) float64 { return math.Pow(1+float64(m.States[i])*m.Unit, float64(t)) }
	r := 0.0
	if growth(t) < rho {
		r = survival(t+v) / survival(v)
	}
	for a := range m.States {
		for k := 1; k <= t && a != i; k++ {
			if b := survival(v+k-1) * hazard(v + k - 1)[a]; growth(k) < rho {
				r += b / survival(v) * simple(m, a, 0, t-k, rho/growth(k))
			}
		}
	}
	return r
}

func TestThePapersEquationAgreesWithTheSolver(t *testing.T) {
	const horizon = 6
	m := randomModel(1, 4)
	for _, levels := range []float64{2.5, 4.5, 7.5} {
		for i, name := range m.States {
			for v := range 3 {
				rho := math.Exp(levels * m.Unit)
				p, err := m.FirstPassage(model.Position{State: i, Age: v}, model.NoNight(), rho, horizon)
				if err != nil {
					t.Fatal(err)
				}
				// The paper counts the minute that has just closed, so its barrier is that much farther.
				want := 1 - simple(m, i, v, horizon+1, rho*(1+float64(name)*m.Unit))
				if got := p[horizon-1]; math.Abs(got-want) > 1e-12 || got == 0 {
					t.Errorf("%g levels from state %d at age %d: solved %g, the paper gives %g", levels, name, v, got, want)
				}
			}
		}
	}
}

func TestOneSweepEqualsEveryForwardPass(t *testing.T) {
	defer func(was bool) { lincomb.Vector = was }(lincomb.Vector)
	kernels := []bool{false, lincomb.Vector}
	rapid.Check(t, func(t *rapid.T) {
		lincomb.Vector = rapid.SampledFrom(kernels).Draw(t, "vector")
		m := randomModel(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(1, 5).Draw(t, "ages"))
		s := model.Schedule{Left: rapid.IntRange(0, 200).Draw(t, "left"), Days: rapid.SliceOfN(rapid.IntRange(1, 9), 0, 2).Draw(t, "days")}
		horizons := rapid.SliceOfN(rapid.IntRange(1, 200), 1, 3).Draw(t, "horizons")
		from := model.Position{State: rapid.IntRange(0, 4).Draw(t, "state"), Age: rapid.IntRange(0, 9).Draw(t, "age")}
		rho := math.Exp(m.Unit * rapid.Float64Range(0.1, 60).Draw(t, "levels") * rapid.SampledFrom([]float64{1, -1}).Draw(t, "side"))
		table, err := m.Sweep(s, horizons...)
		if err != nil {
			t.Fatal(err)
		}
		for h, horizon := range horizons {
			p, err := m.FirstPassage(from, s, rho, horizon)
			if got := table.At(h, from, m.Levels(rho)); err != nil || math.Abs(got-p[horizon-1]) > 2e-5 {
				t.Fatalf("horizon %d: the table has %g, the forward pass %v (%v)", horizon, got, p, err)
			}
		}
	})
}

func TestBadQueriesAreRefused(t *testing.T) {
	m := randomModel(2, 2)
	for name, q := range map[string]struct {
		from    model.Position
		rho     float64
		horizon int
	}{
		"rho 1": {rho: 1, horizon: 5}, "rho NaN": {rho: math.NaN(), horizon: 5}, "no horizon": {rho: 1.01},
		"too long": {rho: 1.01, horizon: model.MaxHorizon + 1}, "no such state": {model.Position{State: 5}, 1.01, 5},
	} {
		if _, err := m.FirstPassage(q.from, model.NoNight(), q.rho, q.horizon); !errors.Is(err, model.ErrQuery) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestAModelFileKeepsItsTails(t *testing.T) {
	want := randomModel(3, 3)
	written, err := json.Marshal(want)
	if err != nil {
		t.Fatal(err)
	}
	stored, err := os.ReadFile("testdata/model-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	for _, data := range [][]byte{written, stored} {
		var got model.Model
		if err := json.Unmarshal(data, &got); err != nil {
			t.Fatal(err)
		}
		from, s := model.Position{State: 1, Age: 40}, model.Schedule{Left: 9}
		p, _ := got.FirstPassage(from, s, 0.99, 30)
		q, _ := want.FirstPassage(from, s, 0.99, 30)
		if math.Abs(p[29]-q[29]) > 1e-12 {
			t.Errorf("got %g, want %g", p[29], q[29])
		}
	}
}
