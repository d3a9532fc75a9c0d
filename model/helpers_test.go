package model_test

import (
	"math/rand/v2"
	"slices"

	"github.com/sojourn/sojourn/model"
)

// randomModel returns five states on steps of -2 to 2, with hazards that depend on the age.
func randomModel(seed uint64, ages int) *model.Model {
	random := rand.New(rand.NewPCG(seed, 1))
	law := func() []float64 {
		p, sum := make([]float64, 5), 0.0
		for j := range p {
			p[j] = 0.05 + random.Float64()
			sum += p[j]
		}
		for j := range p {
			p[j] /= sum
		}
		return p
	}
	states := []int{-2, -1, 0, 1, 2}
	m := &model.Model{States: states, Unit: 0.0005, Steps: slices.Clone(states), OvernightSteps: []int{-19, -8, 0, 7, 21}, Day: 12}
	for range states {
		var rows [][]float64
		for range ages {
			rows = append(rows, law())
		}
		m.Hazard, m.Overnight = append(m.Hazard, rows), append(m.Overnight, law())
	}
	return m
}
