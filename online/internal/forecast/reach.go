package forecast

import "math"

// blockMinutes is the time between the cases that the regressions learn from.
const blockMinutes = 15

// anchors are the horizons that have a regression, in blocks. Others are interpolated.
var anchors = [...]int{1, 4, 16}

var (
	// usualWeights are the weights that a symbol starts from.
	usualWeights = [len(anchors)][sizeTerms]float64{
		{0.1, 0.15, 0.25, 0.3, 0.1},
		{0.25, 0.1, 0.2, 0.3, 0.15},
		{0.3, 0.05, 0.15, 0.3, 0.2},
	}
	sizeDoubt  = [sizeTerms]float64{0.3, 0.01, 0.01, 0.01, 0.01, 0.03, 0.003, 0.03, 0.01, 0.01}
	sizeDrift  = [sizeTerms]float64{1e-5}
	tiltDoubt  = [tiltTerms]float64{1e-4, 1e-3, 1e-3, 1e-4, 1e-3}
	tiltDrift  = [tiltTerms]float64{}
	missClip   = 3.0
	laterDoubt = 0.1
	missRate   = 0.003
)

// A reach learns how far the price travels: the range of the closes over each
// anchor, the start included, and how that range is split between up and down.
//
//	E[range] = level × √(Σ profile²) × exp(weights · reading)
//
// The weights follow a gamma regression on the symbol's own past.
type reach struct {
	// Each anchor's regression corrects the one before, so that a long one, which has few cases, borrows from the short.
	Size [len(anchors)]regression `cbor:"1,keyasint"`
	Tilt [len(anchors)]regression `cbor:"2,keyasint"`
	// Blocks holds today's latest, of which the last is still running.
	Blocks []block `cbor:"3,keyasint"`
	Miss   [len(anchors)]float64
}

// A block is the path that followed a reading. Prices are logs, relative to its start.
type block struct {
	_                struct{} `cbor:",toarray"`
	Start            reading
	High, Low, Close float64
	Variance         float64
	Minutes          int
}

func newReach() reach {
	var r reach
	size, tilt := sizeDoubt, tiltDoubt
	for k := range anchors {
		r.Size[k], r.Tilt[k] = newRegression(size[:]), newRegression(tilt[:])
		for i := range size {
			size[i] = sizeDoubt[i] * laterDoubt
		}
		for i := range tilt {
			tilt[i] = tiltDoubt[i] * laterDoubt
		}
	}
	return r
}

// add extends the running block, if there is one, and reports whether it is now whole.
func (r *reach) add(ret, profile float64) (whole bool) {
	if len(r.Blocks) == 0 {
		return false
	}
	b := &r.Blocks[len(r.Blocks)-1]
	b.Close += ret
	b.High, b.Low = max(b.High, b.Close), min(b.Low, b.Close)
	b.Variance += profile * profile
	b.Minutes++
	return b.Minutes >= blockMinutes
}

// turn learns from the horizons that end now, and starts a block.
func (r *reach) turn(now reading) {
	var high, low, variance float64
	k := 0
	for n := 1; n <= len(r.Blocks) && k < len(anchors); n++ {
		b := &r.Blocks[len(r.Blocks)-n]
		high, low, variance = max(b.High, b.Close+high), min(b.Low, b.Close+low), variance+b.Variance
		if n == anchors[k] {
			x := b.Start
			expected, tilt := r.expect(k, &x, variance)
			r.Size[k].learn(x.Size[:], min((high-low)/expected-1, missClip), sizeDrift[:])
			r.Tilt[k].learn(x.Tilt[:], max(-missClip, min((high+low)/expected, missClip))-tilt, tiltDrift[:])
			r.Miss[k] += missRate * (math.Abs(min((high-low)/expected-1, missClip)) - 0.33 - r.Miss[k])
			k++
		}
	}
	if len(r.Blocks) >= anchors[len(anchors)-1] {
		r.Blocks = append(r.Blocks[:0], r.Blocks[1:]...)
	}
	r.Blocks = append(r.Blocks, block{Start: now})
}

// expect returns the mean range over anchor k, given the profile's variance in
// that time, and the mean of (rise - fall) as a share of it.
func (r *reach) expect(k int, x *reading, variance float64) (size, tilt float64) {
	x.Size[sizeTerms-1] = math.Log(variance/float64(anchors[k]*blockMinutes)) / 2
	exponent := dot(usualWeights[k][:], x.Size[:])
	for j := range k + 1 {
		exponent += dot(r.Size[j].Weights, x.Size[:])
	}
	tilt = dot(r.Tilt[k].Weights, x.Tilt[:])
	if k > 0 {
		tilt += dot(r.Tilt[0].Weights, x.Tilt[:]) / math.Sqrt(float64(anchors[k]))
	}
	return x.Level * math.Sqrt(variance) * math.Exp(max(-5, min(exponent, 5))), max(-0.5, min(tilt, 0.5))
}

func (r *reach) valid() bool {
	ok := len(r.Blocks) <= anchors[len(anchors)-1]
	for k := range anchors {
		ok = ok && r.Size[k].valid(sizeTerms) && r.Tilt[k].valid(tiltTerms)
	}
	for _, b := range r.Blocks {
		ok = ok && bounded(minSize, b.Start.Level) && bounded(0, b.High, -b.Low, b.Variance, float64(b.Minutes)) &&
			bounded(-huge, b.Close) && bounded(-huge, b.Start.Size[:]...) && bounded(-huge, b.Start.Tilt[:]...)
	}
	return ok
}
