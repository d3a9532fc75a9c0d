package signal

// Volatility holds what the paper's model, as fitted at the last refresh, says
// about the size of coming returns. It looks within a day, as if no night came.
type Volatility struct {
	Header
	// Ready is false, and every estimate nil, until the model has enough data.
	Ready bool `json:"ready"`
	// State is the signed name of the last minute's state, and Age the minutes in it less one.
	State        int          `json:"state"`
	Age          int          `json:"age"`
	Accumulation Accumulation `json:"accumulation"`
	Squares      Squares      `json:"squares"`
}

// Accumulation holds the moments of the accumulation factor, the price some
// minutes on over the price now, given the last minute's state and age.
type Accumulation struct {
	Minutes []int `json:"minutes"`
	// Mean and Variance have an entry for each of Minutes.
	Mean     []float64 `json:"mean"`
	Variance []float64 `json:"variance"`
}

// Squares holds the autocovariance of squared log returns, each return rounded to its state.
type Squares struct {
	// Lags are in minutes. Lag 0 gives the variance.
	Lags []int `json:"lags"`
	// Model has the model's stationary value for each lag.
	Model []float64 `json:"model"`
	// Observed has the value over all pairs of minutes of one day that are so
	// far apart. An entry is nil until there is such a pair.
	Observed []*float64 `json:"observed"`
}
