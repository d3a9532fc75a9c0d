package signal

// Score says how well a symbol's published forecasts have come true. Older
// outcomes fade: their weight halves every 20 trading days.
type Score struct {
	Header
	Model string `json:"model"`
	// Days counts the trading days on which an outcome became known. Outcomes of
	// one day move together, so scores from fewer than about 20 are mostly noise.
	Days int `json:"days"`
	// Accuracy pools every barrier and horizon.
	Accuracy
	// Reliability holds the tenths of probability in which a forecast has fallen.
	Reliability []Bin `json:"reliability"`
	// Cells holds each barrier and horizon that has had an outcome.
	Cells []Cell `json:"cells"`
	// Tails pools every barrier and horizon too.
	Tails Tails `json:"tails"`
}

// Tails say whether small chances came true as often as was said, which the
// calibration error cannot show. Each list has only the rows that have had an outcome.
type Tails struct {
	// Closes scores p, and Touches p_touch, in the bands 0.1-1%, 1-3%, 3-10% and 10-30%.
	Closes  []Band `json:"closes,omitempty"`
	Touches []Band `json:"touches,omitempty"`
	// AtRisk scores the levels of each chance, both sides together.
	AtRisk []PassRate `json:"at_risk,omitempty"`
}

// A Band holds the forecasts whose chance lay in [From, To).
type Band struct {
	From float64 `json:"from"`
	To   float64 `json:"to"`
	Coverage
}

// A PassRate says how often trades passed the [AtRisk] levels of one chance.
type PassRate struct {
	Chance float64 `json:"chance"`
	Coverage
}

// Coverage compares how often something happened with how often it was said to.
type Coverage struct {
	// Weight is the number of forecasts, less what has faded.
	Weight float64 `json:"weight"`
	// Forecast is their mean, and Observed the share that came true.
	Forecast float64 `json:"forecast"`
	Observed float64 `json:"observed"`
	// Ratio is Observed over Forecast: reached over said. Above 1, the risk was understated.
	Ratio float64 `json:"ratio"`
	// Interval is the ratio's 95% interval, which allows for the outcomes of
	// a day moving together. It is nil with fewer than two days.
	Interval *[2]float64 `json:"interval"`
}

// Accuracy sums up forecasts against their outcomes. Its scores are nil while N is 0.
type Accuracy struct {
	// N counts the probabilities that have been scored.
	N int `json:"n"`
	// Brier is the mean of (probability - outcome)², and LogLoss that of -ln P(outcome).
	Brier   *float64 `json:"brier"`
	LogLoss *float64 `json:"log_loss"`
	// Skill is 1 - Brier / the running base rate's Brier: 0 is no better, and 1 is perfect.
	// It is also nil while every outcome has been the same.
	Skill *float64 `json:"skill"`
	// CalibrationError is the mean of |Forecast - Observed| over ten bins, by weight. 0.01 is one point.
	CalibrationError *float64 `json:"calibration_error"`
}

// A Cell is the accuracy for one barrier and horizon.
type Cell struct {
	Rho     float64 `json:"rho"`
	Horizon Horizon `json:"horizon"`
	// Night says that these forecasts crossed a night. They are scored apart.
	Night bool `json:"night"`
	Accuracy
}

// A Bin is a row of a reliability table: the forecasts in [From, To).
type Bin struct {
	From float64 `json:"from"`
	To   float64 `json:"to"`
	// Weight is the number of forecasts, less what has faded.
	Weight float64 `json:"weight"`
	// Forecast is their mean, and Observed the share that came true.
	Forecast float64 `json:"forecast"`
	Observed float64 `json:"observed"`
}
