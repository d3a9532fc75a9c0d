package model_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/sojourn/sojourn/model"
)

// must returns a value that comes with no error.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// renewal holds the paper's equations as they are written, with their
// misprints mended: sums over the first sojourn, in exponential time.
type renewal struct {
	*model.Model
	*model.Kernel
}

func (r renewal) survival(i, t int) float64 { return 1 - r.H[i][t] }
func (r renewal) growth(i, t int) float64   { return math.Exp(float64(t*r.Steps[i]) * r.Unit) }

// over returns Σ_a Σ_θ b_ia(θ+v) f(a, θ) / S_i(v) for θ from first to last.
func (r renewal) over(i, v, first, last int, f func(a, theta int) float64) (sum float64) {
	for a := range r.States {
		for theta := first; theta <= last && a != i; theta++ {
			sum += r.B[i][a][theta+v] * f(a, theta) / r.survival(i, v)
		}
	}
	return sum
}

func (r renewal) stays(i, v, t int) float64 { return r.survival(i, t+v) / r.survival(i, v) }

func (r renewal) phi(i, v, j, age, t int) float64 {
	sum := r.over(i, v, 1, t, func(a, theta int) float64 { return r.phi(a, 0, j, age, t-theta) })
	if i == j && age == t+v {
		sum += r.stays(i, v, t)
	}
	return sum
}

func (r renewal) mean(i, v, t int) float64 {
	return r.growth(i, t+1)*r.stays(i, v, t) +
		r.over(i, v, 1, t, func(a, theta int) float64 { return r.growth(i, theta) * r.mean(a, 0, t-theta) })
}

func (r renewal) cross(i, v, t, s int) float64 {
	return r.growth(i, 2*t+2+s)*r.stays(i, v, t+s) +
		r.over(i, v, t+1, t+s, func(a, theta int) float64 { return r.growth(i, t+1+theta) * r.mean(a, 0, t+s-theta) }) +
		r.over(i, v, 1, t, func(a, theta int) float64 { return r.growth(i, 2*theta) * r.cross(a, 0, t-theta, s) })
}

// joint is R_ij(v, t; w, ρ) within a day, with w and ρ in lattice levels.
func (r renewal) joint(i, v, j, t, w int, rho float64) float64 {
	short := func(minutes int) bool { return float64(minutes*r.Steps[i])/rho < 1 }
	sum := r.over(i, v, 1, t, func(a, theta int) float64 {
		if !short(theta) {
			return 0
		}
		return r.joint(a, 0, j, t-theta, w-theta*r.Steps[i], rho-float64(theta*r.Steps[i]))
	})
	if i == j && w == (t+1)*r.Steps[i] && short(t) {
		sum += r.stays(i, v, t)
	}
	return sum
}

func TestTheSolversSatisfyTheRenewalEquations(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := randomModel(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(1, 4).Draw(t, "ages"))
		r := renewal{m, must(m.Kernel(12))}
		i, v := rapid.IntRange(0, 4).Draw(t, "state"), rapid.IntRange(0, 3).Draw(t, "age")
		n, s, from := rapid.IntRange(0, 4).Draw(t, "t"), rapid.IntRange(0, 2).Draw(t, "s"), model.Position{State: i, Age: v}
		equal := func(what string, got, want float64) {
			if !(math.Abs(got-want) < 1e-9) {
				t.Fatalf("%s is %g, and the equation gives %g", what, got, want)
			}
		}
		byState := must(m.Transition(from, n))
		for j, ages := range must(m.TransitionByAge(from, n)) {
			equal("φ", byState[j], floats.Sum(ages))
			for age, p := range ages {
				equal("φ by age", p, r.phi(i, v, j, age, n))
			}
		}
		moments := must(m.Accumulation(from, n, s))
		equal("m(t)", moments.Mean, r.mean(i, v, n))
		equal("m(t+s)", moments.Later, r.mean(i, v, n+s))
		equal("m2", moments.Cross, r.cross(i, v, n, s))

		levels := rapid.SampledFrom([]float64{-4.5, -1.5, 0.5, 2.5, 30.5}).Draw(t, "levels")
		joint, total := must(m.Joint(from, model.NoNight(), math.Exp(levels*m.Unit), n)), 0.0
		for j := range m.States {
			for w := -2 * (n + 1); w <= 2*(n+1); w++ {
				got, want := 0.0, r.joint(i, v, j, n, w, levels)
				if k := slices.IndexFunc(joint.Factors, func(f float64) bool { return math.Abs(math.Log(f)/m.Unit-float64(w)) < 1e-6 }); k >= 0 {
					got = joint.R[j][k]
				}
				equal("R", got, want)
				total += want
			}
		}
		equal("survival", joint.Survival(), total)
	})
}

func TestTheKernelsFunctionsFitTogether(t *testing.T) {
	m := randomModel(5, 3)
	k, chain := must(m.Kernel(200)), must(m.Markov().Kernel(200))
	law, chainLaw := must(m.Stationary()), must(m.Markov().Stationary())
	for i := range m.States {
		mean, left := 0.0, 0.0
		for _, h := range k.H[i] {
			mean += 1 - h
		}
		for j := range m.States {
			left += k.Q[i][j][2]
			if math.Abs(k.Q[i][j][200]-k.P[i][j]) > 1e-12 || math.Abs(k.G[i][j][2]*k.P[i][j]-k.Q[i][j][2]) > 1e-12 {
				t.Errorf("from %d to %d: P is %g, Q %v and G %v", i, j, k.P[i][j], k.Q[i][j][:3], k.G[i][j][:3])
			}
			if g := chain.G[i][j]; math.Abs(chain.P[i][j]-k.P[i][j]) > 1e-12 || math.Abs(g[1]*(1-g[1])-(g[2]-g[1])) > 1e-12 {
				t.Errorf("from %d to %d: the Markov chain has P %g and G %v", i, j, chain.P[i][j], g[:3])
			}
		}
		if math.Abs(left-k.H[i][2]) > 1e-12 || math.Abs(mean-law.Sojourn[i]) > 1e-12 || math.Abs(law.Share[i]-chainLaw.Share[i]) > 1e-12 {
			t.Errorf("state %d: H(2) is %g against %g, the mean %g against %g, the share %g against %g",
				i, k.H[i][2], left, law.Sojourn[i], mean, law.Share[i], chainLaw.Share[i])
		}
	}
}

func TestTheStationaryLawIsTheLimit(t *testing.T) {
	m, from := randomModel(6, 4), model.Position{State: 1, Age: 2}
	law, covariance := must(m.Stationary()), must(m.Autocovariance(5))
	for j, ages := range must(m.TransitionByAge(from, 300)) {
		for v, p := range ages[:10] {
			if got := law.At(model.Position{State: j, Age: v}); math.Abs(got-p) > 1e-12 {
				t.Errorf("π_%d(%d) is %g, and the limit %g", j, v, got, p)
			}
		}
	}
	for lag, got := range covariance {
		if want := must(m.Squares(from, 300, lag)).Covariance; math.Abs(got-want) > 1e-9*covariance[0] {
			t.Errorf("Σ(%d) is %g, and the limit %g", lag, got, want)
		}
	}
}

func TestUnconditionalPassageIsTheMeanOverAllStarts(t *testing.T) {
	m := randomModel(7, 2)
	law := must(m.Stationary())
	for _, rho := range []float64{1.003, 0.995} {
		want := make([]float64, m.Day+1)
		for left := range m.Day {
			for i := range m.States {
				young := law.At(model.Position{State: i})
				for age, share := range []float64{young, law.Share[i] - young} {
					p := must(m.FirstPassage(model.Position{State: i, Age: age}, model.Schedule{Left: left}, rho, len(want)))
					floats.AddScaled(want, share/float64(m.Day), p)
				}
			}
		}
		if got := must(m.UnconditionalPassage(rho, len(want))); !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("rho %g: got %v, want %v", rho, got, want)
		}
	}
}
