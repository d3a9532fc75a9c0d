package model_test

import (
	"encoding/json"
	"fmt"
	"log"
	"math"

	"github.com/sojourn/sojourn/model"
)

// threeStates reads a model file. A flat spell lasts one minute or three, never two.
func threeStates() *model.Model {
	const file = `{
		"states": [-1, 0, 1], "unit": 0.001, "steps": [-1, 0, 1],
		"kernel": [
			[[0, 0], [0.5, 0.1], [0.3, 0.1]],
			[[0.3, 0, 0.2], [], [0.3, 0, 0.2]],
			[[0.3, 0.1], [0.5, 0.1], [0, 0]]],
		"overnight": [[0.4, 0.3, 0.3], [0.3, 0.4, 0.3], [0.3, 0.3, 0.4]],
		"overnight_steps": [-8, 0, 8], "day": 506}`
	m := new(model.Model)
	if err := json.Unmarshal([]byte(file), m); err != nil {
		log.Fatal(err)
	}
	return m
}

// Count returns, fit a model to them, and forecast.
func Example() {
	const delta = 0.001
	counts := model.NewCounts(3, 8)
	for _, day := range [][]float64{
		{0.0012, 0, 0.0001, -0.0009, 0, 0, 0.0011, 0.0014},
		{-0.001, -0.0013, 0, 0.0002, 0, 0.0008, 0, -0.0011},
	} {
		for _, r := range day {
			counts.Add(model.Bin(r, delta, -1, 1) + 1)
		}
		counts.EndDay()
	}
	m := model.Model{
		States: []int{-1, 0, 1}, Unit: delta, Steps: []int{-1, 0, 1},
		Hazard: counts.Hazard(model.Smoothing{Prior: 5, Tail: 20}),
	}
	p, err := m.FirstPassage(counts.Position(), model.NoNight(), 1.005, 60)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("+0.5%% within an hour: %.3f\n", p[59])
	// Output:
	// +0.5% within an hour: 0.375
}

func ExampleModel_Kernel() {
	k, err := threeStates().Kernel(3)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("P %.1f\nG %.1f\n", k.P[1], k.G[1][2])
	// Output:
	// P [0.5 0.0 0.5]
	// G [0.0 0.6 0.6 1.0]
}

func ExampleModel_Stationary() {
	law, err := threeStates().Stationary()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("shares %.3f\nrecurrence times %.2f\n", law.Share, law.Recurrence)
	// Output:
	// shares [0.263 0.474 0.263]
	// recurrence times [4.56 3.80 4.56]
}

func ExampleModel_Accumulation() {
	m := threeStates()
	from, err := m.At(1, 0)
	if err != nil {
		log.Fatal(err)
	}
	moments, err := m.Accumulation(from, 60, 30)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("mean %.5f, autocovariance %.3g\n", moments.Mean, moments.Covariance)
	// Output:
	// mean 1.00087, autocovariance 1.96e-05
}

// A barrier of +1% within an hour, ten minutes before the close.
func ExampleModel_Simulator() {
	m, from, schedule := threeStates(), model.Position{State: 1}, model.Schedule{Left: 10}
	solved, err := m.FirstPassage(from, schedule, 1.01, 60)
	if err != nil {
		log.Fatal(err)
	}
	simulated, err := m.Simulator(1).FirstPassage(from, schedule, 1.01, 60, 100_000)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("solved %.3f, simulated %.3f\n", solved[59], simulated[59])
	// Output:
	// solved 0.221, simulated 0.221
}

func ExampleCounts_Intervals() {
	simulator, counts, at := threeStates().Simulator(1), model.NewCounts(3, 8), model.Position{}
	for range 10_000 {
		at = simulator.Minute(at)
		counts.Add(at.State)
	}
	intervals, err := counts.Intervals(0.95)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("P from 0 to +1: %.3f\n", intervals.P[1][2])
	fmt.Println("geometric sojourns rejected:", counts.TestGeometric(0.05)[3].Rejected)
	// Output:
	// P from 0 to +1: {0.487 0.468 0.507}
	// geometric sojourns rejected: true
}

// The e-value may be read after every minute. Here it learns that flat spells never last two minutes.
func ExampleEValue() {
	simulator, at := threeStates().Simulator(1), model.Position{}
	evidence, minutes := model.NewEValue(model.NewCounts(3, 1)), 0
	for ; evidence.Peak() < -math.Log(0.05); minutes++ {
		next := simulator.Minute(at)
		evidence.Add(at, next.State)
		at = next
	}
	fmt.Printf("not a Markov chain, after %d minutes\n", minutes)
	// Output:
	// not a Markov chain, after 2298 minutes
}

// A solver answers for every barrier at once, and keeps its tables for the next bar.
func ExampleSolver() {
	m := threeStates()
	curves, err := m.Solver(60).Curves(model.Position{State: 1}, model.NoNight(), []int{60})
	if err != nil {
		log.Fatal(err)
	}
	for _, rho := range []float64{1.005, 0.99} {
		fmt.Printf("%v within an hour: %.3f\n", rho, curves[0].At(m.Levels(rho)))
	}
	// Output:
	// 1.005 within an hour: 0.286
	// 0.99 within an hour: 0.015
}
