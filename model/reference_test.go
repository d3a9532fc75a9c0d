package model_test

// These cases are small enough to work out without the package: by listing every path, from a closed form, or on paper.

import (
	"encoding/json"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/sojourn/sojourn/model"
)

// lopsided is a model file whose sojourns last three minutes at most.
var lopsided = struct {
	States         []int         `json:"states"`
	Unit           float64       `json:"unit"`
	Steps          []int         `json:"steps"`
	Kernel         [][][]float64 `json:"kernel"`
	Overnight      [][]float64   `json:"overnight"`
	OvernightSteps []int         `json:"overnight_steps"`
	Day            int           `json:"day"`
}{
	[]int{-1, 0, 1}, 0.01, []int{-1, 0, 2},
	[][][]float64{
		{{0, 0, 0}, {0.2, 0.1, 0.05}, {0.4, 0.05, 0.2}},
		{{0.1, 0.3, 0.15}, {0, 0, 0}, {0.25, 0, 0.2}},
		{{0.5, 0.1, 0.02}, {0.2, 0.1, 0.08}, {0, 0, 0}},
	},
	[][]float64{{0.5, 0.3, 0.2}, {0.1, 0.6, 0.3}, {0.35, 0.25, 0.4}}, []int{-4, 0, 3}, 2,
}

func lopsidedModel(t *testing.T) *model.Model {
	text, _ := json.Marshal(lopsided)
	m := new(model.Model)
	if err := json.Unmarshal(text, m); err != nil {
		t.Fatal(err)
	}
	return m
}

// A path holds the price after each step, in levels from the start, and where it ends.
type path struct {
	chance float64
	levels []int
	end    model.Position
}

// everyPath lists the paths from the file's kernel alone. Each step is m for a minute or n for a night.
func everyPath(from model.Position, steps string) []path {
	longer := func(i, minutes int) (chance float64) {
		for _, times := range lopsided.Kernel[i] {
			chance += floats.Sum(times[minutes:])
		}
		return chance
	}
	paths := []path{{1, []int{0}, from}}
	for _, step := range steps {
		var next []path
		for _, p := range paths {
			i, age := p.end.State, p.end.Age
			for j := range lopsided.States {
				chance, move, end := lopsided.Kernel[i][j][age]/longer(i, age), lopsided.Steps[j], model.Position{State: j}
				if step == 'n' {
					chance, move = lopsided.Overnight[i][j], lopsided.OvernightSteps[j]
				} else if j == i {
					chance, end.Age = longer(i, age+1)/longer(i, age), age+1
				}
				if chance > 0 {
					next = append(next, path{p.chance * chance, append(slices.Clone(p.levels), p.levels[len(p.levels)-1]+move), end})
				}
			}
		}
		paths = next
	}
	return paths
}

func mean(paths []path, of func(path) float64) (sum float64) {
	for _, p := range paths {
		sum += p.chance * of(p)
	}
	return sum
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-9*math.Abs(want)+1e-15) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

var starts = []model.Position{{State: 0}, {State: 1, Age: 1}, {State: 2, Age: 2}}

func TestPassageAcrossNightsEqualsTheSumOverEveryPath(t *testing.T) {
	const steps = "mnmmmnmmn"
	m, schedule := lopsidedModel(t), model.Schedule{Left: 1, Days: []int{3}}
	for _, from := range starts {
		paths := everyPath(from, steps)
		for _, barrier := range []int{-5, -1, 1, 4} {
			rho := math.Exp(float64(barrier) * lopsided.Unit) // on a level, where it counts as reached
			reaches := func(levels []int, head int) float64 {
				return indicator(slices.ContainsFunc(levels, func(level int) bool { return float64(head+level)/float64(barrier) >= 1 }))
			}
			for k, got := range must(m.FirstPassage(from, schedule, rho, len(steps))) {
				near(t, "first passage", got, mean(paths, func(p path) float64 { return reaches(p.levels[:k+2], 0) }))
			}
			// The joint law counts the starting minute, and does not judge the last.
			joint, head := must(m.Joint(from, schedule, rho, len(steps))), lopsided.Steps[from.State]
			for j, row := range joint.R {
				near(t, "the surviving paths' factor", floats.Dot(row, joint.Factors), mean(paths, func(p path) float64 {
					return indicator(p.end.State == j) * (1 - reaches(p.levels[:len(steps)], head)) * math.Exp(float64(head+p.levels[len(steps)])*lopsided.Unit)
				}))
			}
		}
	}
}

func TestMomentsEqualTheSumOverEveryPath(t *testing.T) {
	const early, late = 3, 7
	m := lopsidedModel(t)
	for _, from := range starts {
		paths := everyPath(from, "mmmmmmm")
		check := func(what string, got model.Moments, x func(p path, minute int) float64) {
			first, second := mean(paths, func(p path) float64 { return x(p, early) }), mean(paths, func(p path) float64 { return x(p, late) })
			near(t, what+", mean", got.Mean, first)
			near(t, what+", later", got.Later, second)
			near(t, what+", covariance", got.Covariance, mean(paths, func(p path) float64 { return (x(p, early) - first) * (x(p, late) - second) }))
		}
		growth := func(p path, minute int) float64 { return math.Exp(float64(p.levels[minute]) * lopsided.Unit) }
		check("accumulation", must(m.Accumulation(from, early, late-early)), func(p path, minute int) float64 {
			return growth(p, minute) * math.Exp(float64(lopsided.Steps[from.State])*lopsided.Unit)
		})
		check("squares", must(m.Squares(from, early, late-early)), func(p path, minute int) float64 {
			return math.Pow(float64(p.levels[minute]-p.levels[minute-1])*lopsided.Unit, 2)
		})
		means, variances, err := m.Growth(from, late)
		if err != nil {
			t.Fatal(err)
		}
		near(t, "growth", means[late-1], mean(paths, func(p path) float64 { return growth(p, late) }))
		near(t, "its variance", variances[late-1], mean(paths, func(p path) float64 { return math.Pow(growth(p, late)-means[late-1], 2) }))
		for j, ages := range must(m.TransitionByAge(from, late)) {
			for v, got := range ages {
				near(t, "state and age", got, mean(paths, func(p path) float64 { return indicator(p.end == model.Position{State: j, Age: v}) }))
			}
		}
	}
}

// By reflection, a fair walk reaches d within n steps with the chance P(S ≥ d) + P(S > d), where S is its end.
func TestAFairWalkFollowsTheReflectionPrinciple(t *testing.T) {
	const steps = 50
	walk := &model.Model{States: []int{-1, 1}, Unit: 0.001, Steps: []int{-1, 1}, Hazard: [][][]float64{{{0.5, 0.5}}, {{0.5, 0.5}}}}
	table := must(walk.Sweep(model.NoNight(), steps))
	for _, d := range []int{1, 6, 25} {
		want := 0.0
		for ups := range steps + 1 {
			end := 2*ups - steps
			want += (indicator(end >= d) + indicator(end > d)) * float64(combin.Binomial(steps, ups)) / (1 << steps)
		}
		near(t, "from a random minute", must(walk.UnconditionalPassage(math.Exp(float64(d)*walk.Unit), steps))[steps-1], want)
		if got := table.At(0, model.Position{}, -d); math.Abs(got-want) > 1e-6 {
			t.Errorf("%d levels down: the sweep has %g, want %g", d, got, want)
		}
	}
}

func TestTheFarthestLevelInReachIsKept(t *testing.T) {
	const steps = 4
	m := &model.Model{States: []int{-1, 1}, Unit: 0.001, Steps: []int{-1, 1}, Hazard: [][][]float64{{{0.75, 0.25}}, {{0.75, 0.25}}}}
	table, curve := must(m.Sweep(model.NoNight(), steps)), must(m.Solver().Curves(model.Position{}, model.NoNight(), []int{steps}))[0]
	for levels, want := range map[int]float64{steps: 1. / 256, -steps: 81. / 256, steps + 1: 0} {
		near(t, "the table", table.At(0, model.Position{}, levels), want)
		near(t, "the curve", curve.At(levels), want)
	}
	near(t, "one minute", must(m.UnconditionalPassage(1.001, 1))[0], 0.25)
}

// A chain of two states that are left with the chances a and b has the autocorrelation (1 − a − b)^lag.
func TestATwoStateChainHasItsClosedForms(t *testing.T) {
	const a, b = 0.1, 0.3
	m := &model.Model{States: []int{0, 1}, Unit: 0.5, Steps: []int{0, 4}, Hazard: [][][]float64{{{1 - a, a}}, {{b, 1 - b}}}}
	law := must(m.Stationary())
	near(t, "share", law.Share[1], a/(a+b))
	near(t, "sojourn", law.Sojourn[0], 1/a)
	near(t, "recurrence", law.Recurrence[1], 1/a+1/b)
	near(t, "share at an age", law.At(model.Position{Age: 3}), b/(a+b)*a*(1-a)*(1-a)*(1-a))
	for lag, got := range must(m.Autocovariance(5)) {
		near(t, "autocovariance", got, 16*a*b/(a+b)/(a+b)*math.Pow(1-a-b, float64(lag)))
	}
}

func TestHolmsAdjustmentOfKnownPairs(t *testing.T) {
	// From state 0, the sojourns of one, two and three minutes before each other state.
	counts := must(model.CountsOf([][][]int{
		{{0, 50, 50, 15, 14, 30}, {0, 10, 18, 7, 0, 0}, {0, 40, 32, 8, 15, 0}}, nil, nil, nil, nil, nil,
	}))
	tests := counts.TestGeometric(0.05)
	strong, weak, thirty, few, allShort := tests[0], tests[1], tests[2], tests[3], tests[4]
	near(t, "the smallest of three", strong.PHolm, 3*strong.P)
	near(t, "the second", weak.PHolm, 2*weak.P)
	near(t, "the last", thirty.PHolm, thirty.P)
	// The weak pair scores 10 × 0.07 / √0.1875.
	if math.Abs(weak.P-0.10597) > 1e-5 || weak.Rejected || !thirty.Decided || !few.Defined || few.Decided || few.Rejected || allShort.Defined {
		t.Errorf("got %+v", tests[:5])
	}
	if noneShort := must(model.CountsOf([][][]int{{{0, 0}, {0, 40}, {0, 0}}, nil})).TestGeometric(0.05)[0]; noneShort.Defined {
		t.Errorf("got %+v", noneShort)
	}
	twins := must(model.CountsOf([][][]int{{{0, 50, 50}, {0, 18, 18}, {0, 32, 32}}, nil, nil})).TestGeometric(0.05)
	near(t, "the second of equals", twins[1].PHolm, 2*twins[0].P)
}

func TestAFitPoolsOldAgesAndShrinksTowardYoungerOnes(t *testing.T) {
	counts := must(model.CountsOf([][][]int{{{6, 4}, {3, 3}, {1, 2}, {0, 1}}, {{8, 0}}}))
	// Overall, 18 + 1 of 28 + 2 minutes are in state 0. The last two ages together have the four minutes that a tail needs.
	age0 := (6 + 2*19.0/30) / 12
	age1 := (3 + 2*age0) / 8
	hazard := counts.Hazard(model.Smoothing{Prior: 2, Tail: 4})
	if len(hazard[0]) != 3 || len(hazard[1]) != 1 {
		t.Fatalf("got %v", hazard)
	}
	for v, want := range []float64{age0, age1, (1 + 2*age1) / 6} {
		near(t, "the chance of staying", hazard[0][v][0], want)
	}
}

func TestNightsOfAKnownWeek(t *testing.T) {
	n := model.NewNights([]int{-1, 0, 1}, 0.01)
	n.Add(0, 0.02)  // two widths up, which is state +1; the width becomes 0.0158
	n.Add(0, 0.007) // under half of it
	n.Skip()
	n.Add(2, -0.01)
	scale := math.Sqrt((1 + 4 + 0.49 + 1) * 1e-4 / 4)
	near(t, "scale", n.Clone().Scale(), scale)
	for got, want := range map[*[][]int][]int{&n.AfterDay: {0, 1, 1, 0, 0, 0, 1, 0, 0}, &n.AfterNight: {0, 0, 0, 0, 0, 0, 0, 1, 0}} {
		if !slices.Equal(slices.Concat(*got...), want) {
			t.Errorf("got the counts %v, want %v", *got, want)
		}
	}
	law, steps := n.Fit(0.001)
	// A step is the root mean square of its nights and of one more, a width away: 11.5 and 16.8 levels.
	if !slices.Equal(steps, []int{-11, 0, 17}) {
		t.Errorf("got the steps %v", steps)
	}
	// All nights are shrunk toward a normal law with a weight of 3, and a row toward them with 20.
	up := (1 + 3/(2+math.Exp(0.5))) / 6
	near(t, "a rise after state −1", law[0][2], (1+20*up)/22)
	near(t, "a rise after a state that was never last", law[1][2], up)
}

func TestBinsRoundHalvesAwayFromZeroAndClamp(t *testing.T) {
	for r, want := range map[float64]int{0.24: 0, 0.25: 1, -0.25: -1, -0.75: -1, 0.75: 2, 9: 3} {
		if got := model.Bin(r, 0.5, -1, 3); got != want {
			t.Errorf("%g is in state %d, want %d", r, got, want)
		}
	}
}

func TestThePriceStepIsTheCommonestSmallChange(t *testing.T) {
	for _, c := range []struct {
		changes []float64
		want    float64
	}{
		{nil, 0},
		{[]float64{0.02, 0.01, 0.003, 0.0100000001, 0.02}, 0.01},
		{[]float64{5, 5, 5, 1, 2, 2, 3}, 2},
		{[]float64{1, 1, 2, 2}, 1},
		{[]float64{1, 1, 2, 2, 2}, 2},
		{[]float64{1, 2, 2, 2, 3, 3, 4, 4, 4, 4, 9, 9}, 4},
		{[]float64{1, 1, 1, 2, 2, 3}, 1},
	} {
		if got := model.PriceStep(c.changes); got != c.want {
			t.Errorf("%v: got %g", c.changes, got)
		}
	}
}
