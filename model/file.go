package model

import (
	"encoding/json"
	"fmt"
	"math"
)

const fileVersion = 1

type modelFile struct {
	Version        int           `json:"v,omitempty"`
	States         []int         `json:"states"`
	Unit           float64       `json:"unit"`
	Steps          []int         `json:"steps"`
	Kernel         [][][]float64 `json:"kernel"`
	Tail           []tail        `json:"tail,omitempty"`
	Overnight      [][]float64   `json:"overnight,omitempty"`
	OvernightSteps []int         `json:"overnight_steps,omitempty"`
	Day            int           `json:"day"`
}

// A tail continues one state's kernel for ever. Mass is the chance of a
// sojourn longer than the kernel lists, and Next the law of each later minute's successor.
type tail struct {
	Mass float64   `json:"mass"`
	Next []float64 `json:"next"`
}

// MarshalJSON writes the model as the kernel b_ij(t) = S_i(t-1) Hazard[i][t-1][j] and its tails.
func (m Model) MarshalJSON() ([]byte, error) {
	f := modelFile{
		Version: fileVersion, States: m.States, Unit: m.Unit, Steps: m.Steps,
		Overnight: m.Overnight, OvernightSteps: m.OvernightSteps, Day: m.Day,
	}
	for i, rows := range m.Hazard {
		listed := max(1, len(rows)-1)
		b := matrix(len(m.States), listed)
		survival := 1.0
		for v := range listed {
			for j, p := range rows[v] {
				if j != i {
					b[j][v] = survival * p
				}
			}
			survival *= rows[v][i]
		}
		f.Kernel = append(f.Kernel, b)
		f.Tail = append(f.Tail, tail{survival, rows[len(rows)-1]})
	}
	return json.Marshal(f)
}

// UnmarshalJSON reads and validates a model file.
func (m *Model) UnmarshalJSON(data []byte) error {
	var f modelFile
	if err := json.Unmarshal(data, &f); err != nil {
		return fmt.Errorf("%w: %w", ErrModel, err)
	}
	n := len(f.States)
	switch {
	case f.Version > fileVersion:
		return fmt.Errorf("%w: format version %d, and this build reads %d", ErrModel, f.Version, fileVersion)
	case len(f.Kernel) != n || (f.Tail != nil && len(f.Tail) != n):
		return fmt.Errorf("%w: kernel and tail need an entry for each of the %d states", ErrModel, n)
	}
	read := Model{
		States: f.States, Unit: f.Unit, Steps: f.Steps,
		Overnight: f.Overnight, OvernightSteps: f.OvernightSteps, Day: f.Day,
	}
	for i, b := range f.Kernel {
		var rest tail
		if f.Tail != nil {
			rest = f.Tail[i]
		}
		rows, err := hazardRows(i, n, b, rest)
		if err != nil {
			return fmt.Errorf("%w: the kernel of state %d %w", ErrModel, f.States[i], err)
		}
		read.Hazard = append(read.Hazard, rows)
	}
	if err := read.Validate(); err != nil {
		return err
	}
	*m = read
	return nil
}

// hazardRows inverts b_ij(t) for state i. Survival is summed from the far end,
// which keeps small values exact where 1 - H would cancel.
func hazardRows(i, n int, b [][]float64, rest tail) ([][]float64, error) {
	if len(b) != n || n > MaxStates {
		return nil, fmt.Errorf("has %d rows, want one for each state and at most %d", len(b), MaxStates)
	}
	listed := 0
	for _, times := range b {
		listed = max(listed, len(times))
	}
	if listed >= MaxAges || !(rest.Mass >= 0) {
		return nil, fmt.Errorf("lists %d minutes with a tail of %g, want under %d and 0 or more", listed, rest.Mass, MaxAges)
	}
	rows := matrix(listed, n)
	survival := rest.Mass
	for v := listed - 1; v >= 0; v-- {
		rows[v][i] = survival
		for j, times := range b {
			if v >= len(times) || times[v] == 0 {
				continue
			}
			if j == i || times[v] < 0 {
				return nil, fmt.Errorf("has %g at [%d][%d][%d]; none is negative, and no state is left for itself", times[v], i, j, v)
			}
			rows[v][j] = times[v]
			survival += times[v]
		}
		if survival == 0 {
			rows = rows[:v]
			continue
		}
		for j := range rows[v] {
			rows[v][j] /= survival
		}
	}
	if math.Abs(survival-1) > sumTolerance {
		return nil, fmt.Errorf("sums to %g, want 1", survival)
	}
	if rest.Mass > 0 {
		rows = append(rows, rest.Next)
	}
	return rows, nil
}

// matrix returns zeros whose rows share one allocation.
func matrix(rows, columns int) [][]float64 {
	cells := make([]float64, rows*columns)
	m := make([][]float64, rows)
	for i := range m {
		m[i] = cells[i*columns : (i+1)*columns : (i+1)*columns]
	}
	return m
}
