package signal

import "encoding/json"

// Test holds two tests of whether the states are a Markov chain, as of the last refresh.
type Test struct {
	Header
	Alpha float64 `json:"alpha"`
	// Pairs is the paper's test of geometric sojourns, for every ordered pair of
	// states. It allows one look: watched for long, it rejects most Markov chains.
	Pairs []Pair `json:"pairs"`
	// LogE is the natural log of an e-value against a Markov chain, which may be
	// watched. It starts at 0, and is usually negative on a Markov chain.
	LogE float64 `json:"log_e"`
	// Memory says that LogE has reached -ln(Alpha) after some minute, which a Markov
	// chain ever does with a chance of at most Alpha. True means "not a Markov chain",
	// for which changing volatility is enough. False means "no evidence yet".
	Memory bool `json:"memory"`
}

// A Pair is the test for sojourns in From that ended in a move to To.
type Pair struct {
	From int `json:"from"`
	To   int `json:"to"`
	// N counts the transitions; N1 and N2 those after one and after two minutes.
	N  int `json:"n"`
	N1 int `json:"n1"`
	N2 int `json:"n2"`
	// Score and P are nil unless 0 < N1 < N.
	Score *float64 `json:"score"`
	P     *float64 `json:"p"`
	// PHolm and Rejected are nil below 30 transitions too. Rejected is P < Alpha, unadjusted.
	PHolm    *float64 `json:"p_holm"`
	Rejected *bool    `json:"rejected"`
}

// Kernel holds the paper's model as fitted at the last refresh, and its counts.
type Kernel struct {
	Header
	// Model is a model file, which the model package reads. It is null until Δ is fixed.
	Model json.RawMessage `json:"model"`
	// States names the rows and columns of the tables below.
	States []int `json:"states"`
	// Counts[i][v][j] counts the minutes in state i at age v that were followed
	// by state j. Ages that no sojourn has reached are left off.
	Counts [][][]int `json:"counts"`
	// Transitions[i][j] is Counts summed over age.
	Transitions [][]int   `json:"transitions"`
	Overnight   Overnight `json:"overnight"`
}

// Overnight holds the counts of both overnight chains.
type Overnight struct {
	// Scale is the width of a night's state, as a log return.
	Scale float64 `json:"scale"`
	// AfterDay[a][j] counts nights in state j after last intraday state a.
	AfterDay [][]int `json:"after_day"`
	// AfterNight[i][j] counts nights in state j after a night in state i.
	AfterNight [][]int `json:"after_night"`
}
