package forecast

import "math"

// blockMinutes is the time between the cases that the regressions learn from.
const blockMinutes = 15

// anchors are the horizons that have a regression, in blocks. Others are interpolated.
var anchors = [...]int{1, 4, 16}

var (
	// blends weigh an activity's means for each anchor: the longer, the more of the slow ones.
	blends = [len(anchors)][means]float64{
		{0.19, 0.17, 0.17, 0.14, 0.13, 0.07, 0.18},
		{0.15, 0.17, 0.17, 0.18, 0.19, 0.05, 0.19},
		{0.11, 0.15, 0.16, 0.21, 0.27, 0.04, 0.18},
	}
	// usualWeights are those that a symbol starts from.
	usualWeights = [sizeTerms]float64{0, 0, 0, 0, 0, 0, 0.1, 0.02, 0.02, 0}
	// These are the variances of the first anchor's weights before any case.
	sizeDoubt = [sizeTerms]float64{0.3, 0.01, 0.01, 0.01, 0.02, 0.1, 0.005, 0.001, 0.001, 0.02}
	tiltDoubt = [tiltTerms]float64{2e-4, 1e-3, 1e-4, 5e-4}
)

var (
	// laterDoubt scales those variances for the later anchors.
	laterDoubt = 0.1
	// weightDrift is the variance that the constant term gains with each case.
	weightDrift = 3e-7
	// missClip bounds a case's miss, as a multiple of the expected range.
	missClip = 3.0
	// maxTilt bounds the mean of rise less fall, as a share of the range.
	maxTilt = 0.5
	// missRate is the weight of the latest case in the mean miss.
	missRate = 0.002
	// usualMiss is that mean for a liquid stock.
	usualMiss = 0.33
)

// A reach learns how far the price travels: the range of the closes over each
// anchor, the start included, and how that range is split between up and down.
//
//	E[range] = blend × √(Σ profile²) × exp(weights · reading)
//
// The weights follow a gamma regression on the symbol's own past.
type reach struct {
	// Each anchor's regression corrects the one before, so that a long one, which has few cases, borrows from the short.
	Size [len(anchors)]regression `cbor:"1,keyasint"`
	Tilt [len(anchors)]regression `cbor:"2,keyasint"`
	// Blocks holds today's latest, of which the last is still running.
	Blocks []block `cbor:"3,keyasint"`
	// Excess is how much larger than usual the mean miss of each anchor has been.
	Excess [len(anchors)]float64 `cbor:"4,keyasint"`
}

// A block is the path that followed a reading.
type block struct {
	_     struct{} `cbor:",toarray"`
	Start reading
	Path  path
}

// A path sums up a run of closes, as log prices relative to its start.
type path struct {
	_                struct{} `cbor:",toarray"`
	High, Low, Close float64
	// Variance is the profile's over its minutes.
	Variance float64
	Minutes  int
}

func (p *path) add(ret, profile float64) {
	if p.Close += ret; p.Close > p.High {
		p.High = p.Close
	} else if p.Close < p.Low {
		p.Low = p.Close
	}
	p.Variance += profile * profile
	p.Minutes++
}

// then returns p followed by next.
func (p path) then(next path) path {
	return path{
		High: max(p.High, p.Close+next.High), Low: min(p.Low, p.Close+next.Low), Close: p.Close + next.Close,
		Variance: p.Variance + next.Variance, Minutes: p.Minutes + next.Minutes,
	}
}

// against returns by how much the range was above the expected one, and the rise less the fall, as shares of the latter.
func (p *path) against(expected float64) (miss, tilt float64) {
	return min((p.High-p.Low)/expected-1, missClip), max(-missClip, min((p.High+p.Low)/expected, missClip))
}

func (p *path) valid() bool {
	return bounded(0, p.High, -p.Low, p.Variance, float64(p.Minutes)) && bounded(-huge, p.Close)
}

func newReach() reach {
	var r reach
	scale := 1.0
	for k := range anchors {
		r.Size[k], r.Tilt[k] = newRegression(sizeDoubt[:], scale), newRegression(tiltDoubt[:], scale)
		scale = laterDoubt
	}
	return r
}

// add extends the running block, if there is one, and reports whether it is now whole.
func (r *reach) add(ret, profile float64) (whole bool) {
	if len(r.Blocks) == 0 {
		return false
	}
	p := &r.Blocks[len(r.Blocks)-1].Path
	p.add(ret, profile)
	return p.Minutes >= blockMinutes
}

// turn learns from the horizons that end now, and starts a block.
func (r *reach) turn(now reading) {
	var since path
	for k, n := 0, 1; n <= len(r.Blocks); n++ {
		b := &r.Blocks[len(r.Blocks)-n]
		if since = b.Path.then(since); n == anchors[k] {
			r.learn(k, b.Start, since)
			k++
		}
	}
	if len(r.Blocks) >= anchors[len(anchors)-1] {
		r.Blocks = append(r.Blocks[:0], r.Blocks[1:]...)
	}
	r.Blocks = append(r.Blocks, block{Start: now})
}

// learn takes the path over anchor k that followed the reading x.
func (r *reach) learn(k int, x reading, p path) {
	expected, expectedTilt := r.expect(k, &x, p.Variance)
	miss, tilt := p.against(expected)
	r.Size[k].learn(x.Size[:], miss, weightDrift)
	r.Tilt[k].learn(x.Tilt[:], tilt-expectedTilt, 0)
	r.Excess[k] += missRate * (math.Abs(miss) - usualMiss - r.Excess[k])
}

// expect returns the mean range over anchor k, given the profile's variance in
// that time, and the mean of (rise - fall) as a share of it.
func (r *reach) expect(k int, x *reading, variance float64) (size, tilt float64) {
	x.Size[sizeTerms-1] = math.Log(variance/float64(anchors[k]*blockMinutes)) / 2
	exponent := dot(usualWeights[:], x.Size[:])
	for j := range k + 1 {
		exponent += dot(r.Size[j].Weights, x.Size[:])
	}
	tilt = dot(r.Tilt[k].Weights, x.Tilt[:])
	if k > 0 {
		// A pull on the price is soon spent, so it is a smaller share of a longer range.
		tilt += dot(r.Tilt[0].Weights, x.Tilt[:]) / math.Sqrt(float64(anchors[k]))
	}
	return x.Level[k] * math.Sqrt(variance) * math.Exp(max(-5, min(exponent, 5))), max(-maxTilt, min(tilt, maxTilt))
}

func (r *reach) valid() bool {
	ok := len(r.Blocks) <= anchors[len(anchors)-1] && bounded(-1, r.Excess[:]...)
	for k := range anchors {
		ok = ok && r.Size[k].valid(sizeTerms) && r.Tilt[k].valid(tiltTerms)
	}
	for _, b := range r.Blocks {
		ok = ok && bounded(minSize, b.Start.Level[:]...) && b.Path.valid() &&
			bounded(-huge, b.Start.Size[:]...) && bounded(-huge, b.Start.Tilt[:]...)
	}
	return ok
}
