package model

import (
	"fmt"
	"math"
	"slices"
)

// nightPrior is the weight, in nights, with which a row of the overnight
// matrix is shrunk toward the law of all nights.
const nightPrior = 20

// Nights counts overnight returns, in as many states as the day has but on
// their own scale: binned as minutes are, they would keep about 1% of their variance.
type Nights struct {
	// States holds the signed names of the states, consecutive and including 0.
	States []int `json:"states"`
	// AfterDay[a][j] counts nights in state j that followed last intraday state
	// a. This is the chain in the paper's equations, and the one the solvers use.
	AfterDay [][]int `json:"after_day"`
	// AfterNight[i][j] counts nights in state j whose previous night was in state
	// i. This is the chain that the paper's text describes.
	AfterNight [][]int `json:"after_night"`
	// Squares[j] sums the squared returns of the nights in state j.
	Squares []float64 `json:"squares"`
	// Start is the scale assumed before any night. It weighs as much as one night.
	Start float64 `json:"start"`
	// Previous is the index of the last night's state, or -1.
	Previous int `json:"previous"`
}

// NewNights returns empty counts for those states, starting from that scale.
func NewNights(states []int, scale float64) *Nights {
	n := &Nights{States: states, Squares: make([]float64, len(states)), Start: scale, Previous: -1}
	for range states {
		n.AfterDay = append(n.AfterDay, make([]int, len(states)))
		n.AfterNight = append(n.AfterNight, make([]int, len(states)))
	}
	return n
}

// Validate returns an error wrapping [ErrModel] if the fields do not fit together.
func (n *Nights) Validate() error {
	size := len(n.States)
	ok := size > 0 && len(n.AfterDay) == size && len(n.AfterNight) == size && len(n.Squares) == size &&
		n.Previous >= -1 && n.Previous < size && n.Start > 0 && !math.IsInf(n.Start, 0)
	for i := 0; ok && i < size; i++ {
		ok = n.States[i] == n.States[0]+i && n.Squares[i] >= 0 && !math.IsInf(n.Squares[i], 0) &&
			len(n.AfterDay[i]) == size && len(n.AfterNight[i]) == size && slices.Min(n.AfterDay[i]) >= 0
	}
	if !ok {
		return fmt.Errorf("%w: the overnight counts are inconsistent", ErrModel)
	}
	return nil
}

// Clone returns an independent copy.
func (n *Nights) Clone() *Nights {
	clone := NewNights(n.States, n.Start)
	for i := range n.States {
		copy(clone.AfterDay[i], n.AfterDay[i])
		copy(clone.AfterNight[i], n.AfterNight[i])
	}
	copy(clone.Squares, n.Squares)
	clone.Previous = n.Previous
	return clone
}

// Scale returns the root mean square of the nights, which is the width of a state.
func (n *Nights) Scale() float64 {
	squares, count := n.Start*n.Start, 1.0
	for j, seen := range n.seen() {
		squares += n.Squares[j]
		count += seen
	}
	return math.Sqrt(squares / count)
}

// Add counts a night of log return r that followed the intraday state of index last.
func (n *Nights) Add(last int, r float64) {
	j := Bin(r, n.Scale(), n.States[0], n.States[len(n.States)-1]) - n.States[0]
	n.AfterDay[last][j]++
	if n.Previous >= 0 {
		n.AfterNight[n.Previous][j]++
	}
	n.Squares[j] += r * r
	n.Previous = j
}

// Skip notes a night that is left out, so that the next follows none.
func (n *Nights) Skip() { n.Previous = -1 }

// Fit returns [Model.Overnight] and [Model.OvernightSteps] for a lattice of
// that unit. A state's step is the root mean square of its nights. Before any
// night, the law is a normal one.
func (n *Nights) Fit(unit float64) (law [][]float64, steps []int) {
	size, scale, seen := len(n.States), n.Scale(), n.seen()
	normal := make([]float64, size)
	for j, name := range n.States {
		z := float64(name)
		normal[j] = math.Exp(-z * z / 2)
		rms := math.Sqrt((n.Squares[j] + z*z*scale*scale) / (seen[j] + 1))
		levels := int(min(math.Round(rms/unit), MaxStep))
		steps = append(steps, levels*max(-1, min(name, 1)))
	}
	shrink(normal, normal, 0)
	shrink(seen, normal, float64(size))
	law = matrix(size, size)
	for a, row := range law {
		for j := range row {
			row[j] = float64(n.AfterDay[a][j])
		}
		shrink(row, seen, nightPrior)
	}
	return law, steps
}

func (n *Nights) seen() []float64 {
	seen := make([]float64, len(n.States))
	for _, row := range n.AfterDay {
		for j, count := range row {
			seen[j] += float64(count)
		}
	}
	return seen
}

// Bin returns the signed state of return r: round(r / delta), with halves away
// from zero, clamped to [lowest, highest].
func Bin(r, delta float64, lowest, highest int) int {
	return int(max(float64(lowest), min(math.Round(r/delta), float64(highest))))
}
