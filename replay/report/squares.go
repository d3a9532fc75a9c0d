package report

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sojourn/sojourn/model"
)

const (
	maxLag = 100
	// leastShare is the smallest difference between two distances, as a share of the larger, that decides a verdict.
	leastShare = 0.02
)

// squares is the autocorrelation of squared returns. Entry k of a curve is for a lag of k+1 minutes.
type squares struct {
	comparison
	// Noise is the size below which an autocorrelation is usual for independent returns.
	Noise float64 `json:"noise"`
}

func rootMeanSquareGap(a, b []float64) float64 {
	return floats.Distance(a, b, 2) / math.Sqrt(float64(len(a)))
}

func (s *subject) squares() (squares, error) {
	lags := max(1, min(maxLag, s.real.usualDay()/2))
	c := curves{Real: s.real.autocorrelation(lags), Rounded: s.rounded.autocorrelation(lags), Simulated: s.simulated.autocorrelation(lags)}
	var err error
	if c.SemiMarkov, err = solvedAutocorrelation(s.semiMarkov, lags); err != nil {
		return squares{}, err
	}
	if c.Markov, err = solvedAutocorrelation(s.markov, lags); err != nil {
		return squares{}, err
	}
	q := squares{c.compare(rootMeanSquareGap), 1.96 / math.Sqrt(float64(len(s.real.minutes())))}
	semi, markov := q.FromReal.SemiMarkov, q.FromReal.Markov
	q.decide(math.Abs(semi-markov) >= max(leastShare*max(semi, markov), q.Noise/2), func(d float64) string { return fixed(4, d) })
	q.Verdict += fmt.Sprintf(" The autocorrelation stays above the noise for %s in the real prices, %s in the semi-Markov model and %s in the chain.",
		q.memory(c.Real), q.memory(c.SemiMarkov), q.memory(c.Markov))
	return q, nil
}

func (q squares) memory(curve []float64) string {
	for lag, value := range curve {
		if value <= q.Noise {
			return plural(lag, "minute")
		}
	}
	return "at least " + plural(len(curve), "minute")
}

func solvedAutocorrelation(m *model.Model, lags int) ([]float64, error) {
	covariance, err := m.Autocovariance(lags)
	if err != nil {
		return nil, err
	}
	return correlations(covariance), nil
}

// correlations divides by the variance at lag 0, and leaves that lag off. A constant has none.
func correlations(covariance []float64) []float64 {
	if covariance[0] > 0 {
		return floats.ScaleTo(make([]float64, len(covariance)-1), 1/covariance[0], covariance[1:])
	}
	return make([]float64, len(covariance)-1)
}

// autocorrelation is that of the squared returns, over pairs of minutes of one day.
func (s series) autocorrelation(lags int) []float64 {
	centred := s.minutes()
	floats.Mul(centred, centred)
	floats.AddConst(-floats.Sum(centred)/float64(len(centred)), centred)
	covariance, pairs := make([]float64, lags+1), make([]float64, lags+1)
	for _, d := range s {
		n := len(d.minutes)
		for lag := range min(lags+1, n) {
			covariance[lag] += floats.Dot(centred[:n-lag], centred[lag:n])
			pairs[lag] += float64(n - lag)
		}
		centred = centred[n:]
	}
	for lag, n := range pairs {
		covariance[lag] /= max(1, n)
	}
	return correlations(covariance)
}
