package report

import (
	"fmt"
	"math"

	"github.com/sojourn/sojourn/model"
	"github.com/sojourn/sojourn/online/signal"
	"github.com/sojourn/sojourn/replay/internal/geometric"
)

// A state is one row of the table of states. Its times are the model's, in minutes, and nil if infinite.
type state struct {
	Name       int      `json:"state"`
	Return     float64  `json:"return"`
	Minutes    int      `json:"minutes"`
	Observed   float64  `json:"observed_share"`
	Stationary float64  `json:"stationary_share"`
	Sojourn    *float64 `json:"mean_sojourn"`
	Recurrence *float64 `json:"recurrence"`
}

func describeStates(m *model.Model, levels []float64) ([]state, error) {
	law, err := m.Stationary()
	if err != nil {
		return nil, err
	}
	finite := func(x float64) *float64 {
		if math.IsInf(x, 0) {
			return nil
		}
		return &x
	}
	states := make([]state, len(m.States))
	for _, level := range levels {
		states[int(level)-m.States[0]].Minutes++
	}
	for i, name := range m.States {
		n := states[i].Minutes
		states[i] = state{
			name, float64(m.Steps[i]) * m.Unit, n, float64(n) / float64(len(levels)),
			law.Share[i], finite(law.Sojourn[i]), finite(law.Recurrence[i]),
		}
	}
	return states, nil
}

// A sojournLaw is the time spent in one state before a move to another. Entry t is for t minutes.
type sojournLaw struct {
	From int              `json:"from"`
	To   int              `json:"to"`
	N    int              `json:"n"`
	P    model.Interval   `json:"p"`
	G    []model.Interval `json:"g"`
	// Geometric is G in the Markov chain.
	Geometric []float64 `json:"geometric"`
}

// sojournLaws returns a law for each ordered pair of different states, in the order of the test.
func sojournLaws(k *signal.Kernel) ([]sojournLaw, error) {
	counts, err := model.CountsOf(k.Counts)
	if err != nil {
		return nil, err
	}
	intervals, err := counts.Intervals(confidence)
	if err != nil {
		return nil, err
	}
	var laws []sojournLaw
	for i, row := range k.Transitions {
		stay := float64(row[i]) / float64(max(1, total(row)))
		for j, n := range row {
			if j == i {
				continue
			}
			law := sojournLaw{From: k.States[i], To: k.States[j], N: n, P: intervals.P[i][j], G: intervals.G[i][j]}
			for t := range law.G {
				law.Geometric = append(law.Geometric, 1-math.Pow(stay, float64(t)))
			}
			laws = append(laws, law)
		}
	}
	return laws, nil
}

func total(counts []int) (sum int) {
	for _, n := range counts {
		sum += n
	}
	return sum
}

// geometricTest is the last test signal, summed up.
type geometricTest struct {
	Alpha float64       `json:"alpha"`
	Pairs []signal.Pair `json:"pairs"`
	geometric.Tally
	Verdict string `json:"verdict"`
}

func newGeometricTest(test *signal.Test) geometricTest {
	t := geometricTest{test.Alpha, test.Pairs, geometric.Count(test), "No pair has enough transitions to decide whether its sojourns are geometric."}
	if t.Decided > 0 {
		t.Verdict = fmt.Sprintf("Geometric sojourns are rejected at %.4g%% for %d of %s with enough transitions, and for %d after Holm's adjustment: %s.",
			100*test.Alpha, t.Rejected, plural(t.Decided, "pair"), t.RejectedHolm, t.Conclusion())
	}
	return t
}
