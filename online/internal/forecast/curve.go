package forecast

import "math"

// curvePoints is the number of distances at which a curve is known.
const curvePoints = 64

// A curve is the chance of reaching a barrier on one side, by its log distance.
// Point k lies at scale × k / (curvePoints - k), which covers every distance.
// Curves join the legs and nights of a horizon, from the last to the first.
type curve struct {
	scale float64
	p     [curvePoints + 1]float64
}

func newCurve(scale float64, chance func(distance float64) float64) *curve {
	c := &curve{scale: scale}
	for k := range curvePoints {
		if c.p[k] = chance(scale * (float64(k) + 1e-9) / float64(curvePoints-k)); c.p[k] < floor/100 {
			break
		}
	}
	return c
}

// at is 1 for a barrier that has been reached. A nil curve has no steps left.
func (c *curve) at(distance float64) float64 {
	if distance <= 0 {
		return 1
	}
	if c == nil {
		return 0
	}
	x := curvePoints * distance / (distance + c.scale)
	if !(x < curvePoints) {
		return 0
	}
	k := int(x)
	return c.p[k] + (x-float64(k))*(c.p[k+1]-c.p[k])
}

// afterNight returns the curve of a night of that size that is followed by c.
func (c *curve) afterNight(side int, jumps []jump, size float64) *curve {
	if c != nil {
		size = math.Hypot(size, c.scale)
	}
	return newCurve(size, func(distance float64) float64 {
		p := 0.0
		for _, j := range jumps {
			left := distance - float64(side)*j.size
			if left > 0 {
				left = max(left-float64(side)*j.pull, minSize)
			}
			p += j.chance * c.at(left)
		}
		return p
	})
}

// cuts part the price at the end of a leg, in mean ranges from its start.
var cuts = [...]float64{-6, -3, -2, -1.4, -1, -0.7, -0.45, -0.25, -0.08, 0.08, 0.25, 0.45, 0.7, 1, 1.4, 2, 3, 6, math.MaxFloat32}

// followedBy returns the chance of reaching a barrier d away, in a leg with this
// curve U or else in what comes later. By reflection, the paths that end the
// leg below x ≤ d without having reached the barrier have the chance
//
//	F(x) - U(2d - x)/2,  where F(x) = U(-x)/2 for x < 0, and 1 - U(x)/2 otherwise.
func (c *curve) followedBy(later func(distance float64) float64) func(d float64) float64 {
	return func(d float64) float64 {
		p, from, below := c.at(d), (cuts[0]-1)*c.scale, 0.0
		for _, cut := range cuts {
			x := min(cut*c.scale, d)
			ended := c.at(math.Abs(x)) / 2
			if x > 0 {
				ended = 1 - ended
			}
			ended = max(below, ended-c.at(2*d-x)/2)
			p += (ended - below) * later(d-min((from+x)/2, from+c.scale))
			if from, below = x, ended; x == d {
				break
			}
		}
		return p
	}
}
