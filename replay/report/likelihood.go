package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/sojourn/sojourn/model"
)

// indexedAges is the number of ages that the indexed model tells apart.
const indexedAges = 4

// A likelihood scores one model of what the next state depends on, besides the present one.
type likelihood struct {
	Name          string  `json:"model"`
	Parameters    int     `json:"parameters"`
	LogLikelihood float64 `json:"log_likelihood"`
	AIC           float64 `json:"aic"`
	BIC           float64 `json:"bic"`
}

// likelihoods compares the plain chain with ages, levels of the index, and both.
type likelihoods struct {
	Transitions int          `json:"transitions"`
	Models      []likelihood `json:"models"`
	// Best names the model with the lowest BIC.
	Best    string `json:"best"`
	Verdict string `json:"verdict"`
}

// likelihoodModels gives the numbers of levels and of ages that each model tells apart.
var likelihoodModels = []struct {
	name, title  string
	levels, ages int
}{
	{"chain", "the plain chain", 1, 1},
	{"ages", "ages alone", 1, ages},
	{"levels", "levels alone", model.IndexLevels, 1},
	{"both", "levels and ages", model.IndexLevels, indexedAges},
}

func (f *fit) likelihoods() (l likelihoods) {
	states := len(f.semiMarkov.States)
	tables := make([][]int, len(likelihoodModels))
	for k, a := range likelihoodModels {
		tables[k] = make([]int, a.levels*a.ages*states*states)
	}
	f.eachTransition(func(level int, from model.Position, to int) {
		l.Transitions++
		for k, a := range likelihoodModels {
			row := min(level, a.levels-1)*a.ages + min(from.Age, a.ages-1)
			tables[k][(row*states+from.State)*states+to]++
		}
	})
	for k, a := range likelihoodModels {
		l.Models = append(l.Models, newLikelihood(a.name, tables[k], states, l.Transitions))
	}
	l.judge()
	return l
}

// newLikelihood scores the raw frequencies of a table's rows, each of which has states-1 parameters if it was visited.
func newLikelihood(name string, table []int, states, transitions int) likelihood {
	l := likelihood{Name: name}
	for row := range slices.Chunk(table, states) {
		visits := total(row)
		if visits > 0 {
			l.Parameters += states - 1
		}
		for _, n := range row {
			if n > 0 {
				l.LogLikelihood += float64(n) * math.Log(float64(n)/float64(visits))
			}
		}
	}
	l.AIC = 2*float64(l.Parameters) - 2*l.LogLikelihood
	l.BIC = float64(l.Parameters)*math.Log(float64(max(1, transitions))) - 2*l.LogLikelihood
	return l
}

func (l *likelihoods) judge() {
	l.Best = slices.MinFunc(l.Models, func(a, b likelihood) int { return cmp.Compare(a.BIC, b.BIC) }).Name
	l.Verdict = map[string]string{
		"chain":  "The plain chain wins on BIC: neither the age of a sojourn nor the level of recent volatility repays its parameters.",
		"ages":   "Ages alone win on BIC, as the paper's model has it: the level of recent volatility does not repay its parameters.",
		"levels": "Levels alone win on BIC: recent volatility explains the next state better than the age of a sojourn does, and ages on top of it do not repay their parameters.",
		"both":   "Levels and ages together win on BIC: both recent volatility and the age of a sojourn tell of the next state.",
	}[l.Best]
	excess := func(k int) string { return signedCount(l.Models[k].BIC - l.Models[0].BIC) }
	l.Verdict += fmt.Sprintf(" Less the chain's, BIC is %s for ages, %s for levels and %s for both; lower is better.", excess(1), excess(2), excess(3))
	if byAIC := slices.MinFunc(l.Models, func(a, b likelihood) int { return cmp.Compare(a.AIC, b.AIC) }).Name; byAIC != l.Best {
		l.Verdict += fmt.Sprintf(" AIC, which charges less for a parameter, prefers %s.", likelihoodTitle(byAIC))
	}
}

func likelihoodTitle(name string) string {
	for _, a := range likelihoodModels {
		if a.name == name {
			return a.title
		}
	}
	return name
}
