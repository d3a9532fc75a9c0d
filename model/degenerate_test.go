package model_test

import (
	"encoding/json"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/sojourn/sojourn/model"
)

func chainOf(rows ...[]float64) *model.Model {
	m := &model.Model{Unit: 0.001}
	for i, row := range rows {
		m.States, m.Steps, m.Hazard = append(m.States, i), append(m.Steps, i), append(m.Hazard, [][]float64{row})
	}
	return m
}

func TestReducibleChains(t *testing.T) {
	never := math.Inf(1)
	for name, c := range map[string]struct {
		m                 *model.Model
		share, recurrence []float64
	}{
		"one state":        {chainOf([]float64{1}), []float64{1}, []float64{never}},
		"a trap":           {chainOf([]float64{0.5, 0.5}, []float64{0, 1}), []float64{0, 1}, []float64{never, never}},
		"a transient":      {chainOf([]float64{0, 1, 0}, []float64{0, 0.5, 0.5}, []float64{0, 0.5, 0.5}), []float64{0, 0.5, 0.5}, []float64{never, 4, 4}},
		"a cycle":          {chainOf([]float64{0, 1}, []float64{1, 0}), []float64{0.5, 0.5}, []float64{2, 2}},
		"two traps":        {m: chainOf([]float64{1, 0}, []float64{0, 1})},
		"a trap and cycle": {m: chainOf([]float64{1, 0, 0}, []float64{0, 0, 1}, []float64{0, 1, 0})},
	} {
		law, err := c.m.Stationary()
		if _, acfErr := c.m.Autocovariance(3); c.share == nil {
			if !errors.Is(err, model.ErrReducible) || !errors.Is(acfErr, model.ErrReducible) {
				t.Errorf("%s: got %v and %v", name, err, acfErr)
			}
		} else if err != nil || !slices.Equal(law.Share, c.share) || !slices.Equal(law.Recurrence, c.recurrence) {
			t.Errorf("%s: got %+v, %v", name, law, err)
		}
	}
}

// finite fails on a NaN or an infinity, neither of which JSON can hold.
func finite[T any](t *rapid.T, name string, answer T) {
	if _, err := json.Marshal(answer); err != nil {
		t.Fatalf("%s: %v", name, err)
	}
}

func TestHalfEmptyCountsGiveNumbersOrAnError(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		counts := model.NewCounts(5, rapid.IntRange(1, 4).Draw(t, "ages"))
		for _, day := range rapid.SliceOfN(rapid.SliceOfN(rapid.IntRange(0, 4), 0, 6), 0, 4).Draw(t, "days") {
			for _, state := range day {
				counts.Add(state)
			}
			counts.EndDay()
		}
		m := randomModel(1, 1)
		m.Hazard = counts.Hazard(model.Smoothing{})
		from := model.Position{State: rapid.IntRange(0, 4).Draw(t, "state")}
		finite(t, "intervals", must(counts.Intervals(0.9)))
		finite(t, "kernel", must(m.Kernel(8)))
		finite(t, "transition", must(m.TransitionByAge(from, 8)))
		finite(t, "joint", must(m.Joint(from, model.Schedule{Left: 3}, 1.001, 8)))
		finite(t, "accumulation", must(m.Accumulation(from, 8, 3)))
		finite(t, "squares", must(m.Squares(from, 8, 3)))
		if err := m.Markov().Validate(); err != nil {
			t.Fatal(err)
		}
		law, err := m.Stationary()
		if errors.Is(err, model.ErrReducible) {
			return
		}
		if sum := floats.Sum(must(law, err).Share); !(math.Abs(sum-1) < 1e-12) {
			t.Fatalf("the shares are %v", law.Share)
		}
		finite(t, "share", law.At(from))
		finite(t, "autocovariance", must(m.Autocovariance(8)))
		finite(t, "passage", must(m.UnconditionalPassage(0.999, 8)))
	})
}

func TestAFactorThatOverflowsIsAnError(t *testing.T) {
	m := chainOf([]float64{0, 1}, []float64{0, 1})
	m.Unit = 1
	_, momentsErr := m.Accumulation(model.Position{}, 1000, 0)
	_, jointErr := m.Joint(model.Position{}, model.NoNight(), 0.5, 1000)
	_, _, growthErr := m.Growth(model.Position{}, 1000)
	for _, err := range []error{momentsErr, jointErr, growthErr} {
		if !errors.Is(err, model.ErrQuery) {
			t.Errorf("got %v", err)
		}
	}
}
