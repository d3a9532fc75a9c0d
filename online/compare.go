package online

import (
	"errors"
	"fmt"

	"github.com/sojourn/sojourn/online/internal/forecast"
	"github.com/sojourn/sojourn/online/score"
)

// The rivals that only [Tracker.Compare] runs.
const (
	// ModelMarkov names the paper's model without ages, which is a plain Markov chain.
	ModelMarkov = "markov"
	// ModelBrownian names Brownian motion with a moving mean of squared returns for its variance.
	ModelBrownian = "brownian"
)

// A forecaster learns from returns and answers queries.
type forecaster interface {
	Night(forecast.Night)
	// Minute reports whether the return made it ready.
	Minute(forecast.Minute) bool
	Refresh()
	Forecast(forecast.Query) (forecast.Answer, error)
}

// Compare turns a new tracker into a backtest. Whenever it publishes a forecast,
// the rivals are asked the same, and report receives the outcome once it is
// known, with the published model's probabilities first and then the rivals' in
// order. Forecasts that span a hole in the data or a suspected split have no
// outcome. The tracker's messages do not change, apart from the score, but its state cannot be restored.
func (t *Tracker) Compare(rivals []string, report func(score.Outcome)) error {
	l := &t.learner
	if l.Bars > 0 || l.Book.report != nil {
		return errors.New("only a new tracker can compare models")
	}
	for _, name := range rivals {
		rival := l.named(name)
		switch name {
		case ModelMarkov:
			chain, opts := new(forecast.Paper), l.paperOptions()
			opts.Markov = true
			_ = chain.Open(opts) // only a restored model can be at odds with its options
			rival, l.models = chain, append(l.models, chain)
		case ModelBrownian:
			rival = new(forecast.Brownian)
			l.models = append(l.models, rival)
		}
		if rival == nil {
			return fmt.Errorf("%q is not one of the models %s, %s, %s and %s", name, ModelMarkov, ModelPaper, ModelBrownian, ModelAdaptive)
		}
		l.rivals = append(l.rivals, rival)
	}
	l.Book.report = report
	return nil
}

// named returns one of the models that every symbol has, or nil.
func (l *learner) named(name string) forecaster {
	switch name {
	case ModelPaper:
		return &l.Paper
	case ModelAdaptive:
		return &l.Adaptive
	}
	return nil
}
