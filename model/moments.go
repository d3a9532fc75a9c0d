package model

import (
	"cmp"
	"fmt"
	"math"
)

// Moments describe a quantity X at two minutes, t and t + s.
type Moments struct {
	// Mean is E X(t), Later is E X(t+s) and Cross is E X(t)X(t+s).
	Mean, Later, Cross float64
	// Covariance is Cross - Mean * Later.
	Covariance float64
}

func newMoments(mean, later, cross float64) (Moments, error) {
	covariance := cross - mean*later
	if math.IsNaN(covariance) || math.IsInf(covariance, 0) {
		return Moments{}, errOverflow
	}
	return Moments{mean, later, cross, covariance}, nil
}

var errOverflow = fmt.Errorf("%w: the accumulation factor overflows; use a smaller unit or a shorter horizon", ErrQuery)

func (m *Model) checkPair(from Position, t, s int) error {
	return cmp.Or(m.checkPosition(from), checkMinutes("t", t), checkMinutes("s", s))
}

// perState returns f of each state's log return.
func (m *Model) perState(f func(w float64) float64) []float64 {
	values := make([]float64, len(m.Steps))
	for i, step := range m.Steps {
		values[i] = f(float64(step) * m.Unit)
	}
	return values
}

func growthTwice(w float64) float64 { return math.Exp(2 * w) }
func square(w float64) float64      { return w * w }

// Accumulation returns the moments of the accumulation factor within a day,
//
//	X(t) = exp(W(0) + … + W(t))
//
// which are the paper's m(t), m(t+s), m⁽²⁾(t, s) and γ(t, s). As in the paper,
// they include minute 0, the one at from; [Model.Growth] leaves it out.
func (m *Model) Accumulation(from Position, t, s int) (Moments, error) {
	if err := m.checkPair(from, t, s); err != nil {
		return Moments{}, err
	}
	once, twice := m.perState(math.Exp), m.perState(growthTwice)
	first, second := m.chainAt(from), m.chainAt(from)
	mean, cross := first.weigh(once), second.weigh(twice)
	for range t {
		mean, cross = first.advance(1).weigh(once), second.advance(1).weigh(twice)
	}
	later := mean
	for range s {
		later, cross = first.advance(1).weigh(once), second.advance(1).weigh(once)
	}
	return newMoments(mean, later, cross)
}

// Growth returns, for each t < horizon, the mean and the variance of the price
// t+1 minutes on over the price now, within a day. Like [Model.FirstPassage],
// it counts only later returns.
func (m *Model) Growth(from Position, horizon int) (mean, variance []float64, err error) {
	if err := cmp.Or(m.checkPosition(from), checkMinutes("horizon", horizon)); err != nil {
		return nil, nil, err
	}
	once, twice := m.perState(math.Exp), m.perState(growthTwice)
	first, second := m.chainAt(from), m.chainAt(from)
	mean, variance = make([]float64, horizon), make([]float64, horizon)
	for t := range mean {
		mean[t] = first.advance(1).weigh(once)
		moments, err := newMoments(mean[t], mean[t], second.advance(1).weigh(twice))
		if err != nil {
			return nil, nil, err
		}
		variance[t] = max(0, moments.Covariance)
	}
	return mean, variance, nil
}

// Squares returns the moments of the squared log return, X(t) = W(t)², within a
// day. Their Covariance is the paper's Σ(t, t+s).
func (m *Model) Squares(from Position, t, s int) (Moments, error) {
	if err := m.checkPair(from, t, s); err != nil {
		return Moments{}, err
	}
	squares := m.perState(square)
	plain, weighed := m.chainAt(from).advance(t), m.newChain()
	copy(weighed.mass, plain.mass)
	mean := weighed.weigh(squares)
	return newMoments(mean, plain.advance(s).expect(squares), weighed.advance(s).expect(squares))
}

// Autocovariance returns the stationary autocovariance of the squared log
// return, the paper's Σ(τ), for τ from 0 to lags. It fails where [Model.Stationary] does.
func (m *Model) Autocovariance(lags int) ([]float64, error) {
	if err := checkMinutes("lags", lags); err != nil {
		return nil, err
	}
	law, err := m.Stationary()
	if err != nil {
		return nil, err
	}
	c, centred := m.newChain(), m.perState(square)
	copy(c.mass, law.rows)
	// With the mean taken out first, far lags lose no digits to cancellation.
	mean := c.expect(centred)
	for i := range centred {
		centred[i] -= mean
	}
	c.weigh(centred)
	covariance := []float64{c.expect(centred)}
	for range lags {
		covariance = append(covariance, c.advance(1).expect(centred))
	}
	return covariance, nil
}
