package forecast

import (
	"math"
	"slices"

	"github.com/sojourn/sojourn/model"
)

// rungs are the horizons that are solved. Others are scaled from the nearest.
var rungs = [...]int{1, 2, 4, 8, 15, 30, 60}

// A ladder is a chain's first-passage table at each rung.
type ladder struct {
	table *model.Table
	// usual[h][d-1] is the chance of d levels from a position picked at random.
	usual [len(rungs)][]float32
	// travel[h] is the mean range from such a position, in levels.
	travel [len(rungs)]float64
	// overshoot is how far closes pass a barrier at the last rung, in mean ranges.
	overshoot float64
}

func (c *chain) solve() (*ladder, error) {
	m := c.model()
	table, err := m.Sweep(model.NoNight(), rungs[:]...)
	if err != nil {
		return nil, err
	}
	positions, weights := c.occupancy(m)
	l := &ladder{table: table}
	for h := range rungs {
		for d, p := 1, 1.0; p > floor/10; d++ {
			p = 0
			for k, from := range positions {
				p += weights[k] * table.At(h, from, d)
			}
			l.usual[h] = append(l.usual[h], float32(p))
			l.travel[h] += 2 * p
		}
		l.usual[h], l.travel[h] = slices.Clip(l.usual[h]), max(l.travel[h], floor)
	}
	// A diffusion misses a barrier x mean ranges away with the chance 4x/π, while x is small.
	l.overshoot = (1 - l.at(len(rungs)-1, anywhere, 1, 0)) * math.Pi / 4
	return l, nil
}

// anywhere stands for a position picked at random.
var anywhere = model.Position{State: -1}

// at interpolates rung h at a distance in mean ranges. Half a level is added, since the steps are rounded.
func (l *ladder) at(h int, from model.Position, side int, ranges float64) float64 {
	x := ranges*l.travel[h] + 0.5
	if math.IsNaN(x) {
		return x
	}
	if !(x >= 0 && x < float64(len(l.usual[h]))) || len(l.usual[h]) < 2 {
		return 0
	}
	d := max(1, int(x))
	var near, far float64
	if from == anywhere {
		near, far = float64(l.usual[h][d-1]), float64(l.usual[h][d])
	} else {
		near, far = l.table.At(h, from, side*d), l.table.At(h, from, side*(d+1))
	}
	if x < 1 && h == 0 {
		return near // only steps that cancel on the lattice can end within its first level
	}
	return min(near+(x-float64(d))*(far-near), (1+near)/2)
}

// rungOf returns the first rung that is at least that long, or the last.
func rungOf(minutes int) int {
	h, _ := slices.BinarySearch(rungs[:len(rungs)-1], minutes)
	return h
}

// travelIn returns the mean range over any number of minutes, in levels. Its
// square is linear between the rungs, and beyond them as for a diffusion.
func (l *ladder) travelIn(minutes int) float64 {
	h := max(1, rungOf(minutes))
	near, far := l.travel[h-1]*l.travel[h-1], l.travel[h]*l.travel[h]
	return math.Sqrt(near + max(0, far-near)*float64(minutes-rungs[h-1])/float64(rungs[h]-rungs[h-1]))
}
