package report

import (
	"fmt"
	"strings"
)

// An answer says whether one of the paper's claims holds.
type answer string

const (
	holds          answer = "holds"
	slightly       answer = "closer, but not by much"
	notShown       answer = "not shown"
	noEvidence     answer = "no evidence yet"
	fails          answer = "does not hold"
	dependsOnDelta answer = "depends on Δ"
)

var answers = []answer{holds, slightly, dependsOnDelta, notShown, noEvidence, fails}

// A claim is one of the paper's, and what these data say of it.
type claim struct {
	Claim    string `json:"claim"`
	Answer   answer `json:"answer"`
	Evidence string `json:"evidence"`
}

// claims returns that of the test, one for each barrier, and that of the autocorrelation.
func (r *results) claims() []claim {
	test := claim{"Minute returns are not a Markov chain", noEvidence, r.Test.Verdict}
	if r.Test.Memory {
		test.Answer = holds
	}
	all := []claim{test.across(r.Sensitivity, func(s sensitivity) string {
		if s.Memory {
			return "a Markov chain is ruled out"
		}
		return "there is no evidence yet"
	})}
	for k, p := range r.Passages {
		c := claim{"The semi-Markov model gives first passage at " + barrierMove(p.Rho) + " much better than a Markov chain", answerOf(p.Closer, p.FromReal.gaps), p.Verdict}
		all = append(all, c.across(r.Sensitivity, func(s sensitivity) string { return closerClauses[s.Passages[k].Closer] }))
	}
	q := r.Squares
	c := claim{"The semi-Markov model gives the autocorrelation of squared returns much better than a Markov chain", answerOf(q.Closer, q.FromRounded.gaps), q.Verdict}
	return append(all, c.across(r.Sensitivity, func(s sensitivity) string { return closerClauses[s.Squares.Closer] }))
}

var closerClauses = map[winner]string{
	semiMarkovWins: "the semi-Markov model is closer", markovWins: "the chain is closer", neither: "neither is closer",
}

func answerOf(closer winner, g gaps) answer {
	switch {
	case closer == neither:
		return notShown
	case closer == markovWins:
		return fails
	case g.slight():
		return slightly
	}
	return holds
}

// across withdraws the answer unless the verdict, given as a clause, is the same at every multiple of Δ.
func (c claim) across(rows []sensitivity, verdict func(sensitivity) string) claim {
	var clauses []string
	multiples := map[string][]string{}
	for _, row := range rows {
		clause := verdict(row)
		if multiples[clause] == nil {
			clauses = append(clauses, clause)
		}
		multiples[clause] = append(multiples[clause], fmt.Sprint(row.Multiple))
	}
	if len(clauses) == 1 {
		return c
	}
	for k, clause := range clauses {
		clauses[k] = "at " + listed(multiples[clause]) + " times Δ " + clause
	}
	c.Answer, c.Evidence = dependsOnDelta, capitalized(strings.Join(clauses, "; "))+". At Δ itself: "+c.Evidence
	return c
}

// findings sums up the answers over the symbols.
func findings(studies []*study) (lines []string) {
	for k, c := range studies[0].Claims {
		given := map[answer]int{}
		for _, s := range studies {
			given[s.Claims[k].Answer]++
		}
		var counts []string
		for _, a := range answers {
			if given[a] > 0 {
				counts = append(counts, fmt.Sprintf("“%s” for %d", a, given[a]))
			}
		}
		lines = append(lines, fmt.Sprintf("%s: %s of %s.", c.Claim, listed(counts), plural(len(studies), "symbol")))
	}
	lines[0] += " Changing volatility is enough to rule out a chain, so that would not show that returns are semi-Markov."
	wins := map[string]int{}
	for _, s := range studies {
		wins[s.Likelihoods.Best]++
	}
	var counts []string
	for _, a := range accounts {
		if wins[a.name] > 0 {
			counts = append(counts, fmt.Sprintf("%s for %d", a.title, wins[a.name]))
		}
	}
	return append(lines, "What best explains the next state, by BIC, among the age of a sojourn and the level of recent volatility: "+listed(counts)+".")
}
