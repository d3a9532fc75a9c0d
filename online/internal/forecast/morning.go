package forecast

import "math"

// morningMinutes is the time after the open over which mornings are measured.
const morningMinutes = 30

var (
	// morningAnchor is the anchor over which mornings are measured.
	morningAnchor = 1
	morningDoubt  = [...]float64{0.05}
	reboundDoubt  = [...]float64{0.004, 0.02}
	morningDrift  = 1e-3
	morningStart  = 0.0
)

// A morning learns how a day's first minutes differ from what the evening
// before expected: in their range, and in how much of the night they take back.
type morning struct {
	Size    regression `cbor:"1,keyasint"`
	Rebound regression `cbor:"2,keyasint"`
	// Path runs from today's open while Expected, its range, is positive.
	Path     path    `cbor:"3,keyasint"`
	Expected float64 `cbor:"4,keyasint"`
	// Night is the last one, in expected sizes.
	Night float64 `cbor:"5,keyasint"`
}

func newMorning() morning {
	return morning{Size: newRegression(morningDoubt[:], 1), Rebound: newRegression(reboundDoubt[:], 1)}
}

// factor multiplies the range that the evening expects.
func (m *morning) factor() float64 {
	return math.Exp(morningStart + max(-2, min(m.Size.Weights[0], 2)))
}

func reboundTerms(night float64) []float64 { return []float64{1, max(-3, min(night, 3))} }

// tilt returns the mean of rise less fall, as a share of the range, after a night of that many expected sizes.
func (m *morning) tilt(night float64) float64 {
	return max(-maxTilt, min(dot(m.Rebound.Weights, reboundTerms(night)), maxTilt))
}

func (m *morning) add(ret, profile float64) {
	if m.Expected == 0 {
		return
	}
	if m.Path.add(ret, profile); m.Path.Minutes < morningMinutes {
		return
	}
	miss, tilt := m.Path.against(m.Expected * math.Sqrt(m.Path.Variance) * m.factor())
	m.Size.learn([]float64{1}, miss, morningDrift)
	m.Rebound.learn(reboundTerms(m.Night), tilt-m.tilt(m.Night), 0)
	m.Expected = 0
}

func (m *morning) valid() bool {
	return m.Size.valid(len(morningDoubt)) && m.Rebound.valid(len(reboundDoubt)) && m.Path.valid() &&
		bounded(0, m.Expected) && bounded(-huge, m.Night)
}
