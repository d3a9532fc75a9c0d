package configs

import (
	"fmt"
	"math"
	"strings"

	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/signal"
)

func modelOptions() []option {
	return []option{
		define(GroupModel, "model", "`model` behind the forecasts: adaptive, paper or indexed", text(func(c *Config) *string { return &c.Settings.Model })),
		define(GroupModel, "delta", "width of the paper's states, as a log `return` (default: from the first 300 returns)",
			number(func(c *Config) *float64 { return &c.Settings.Delta })),
		define(GroupModel, "tick", "price `step`, which bounds an inferred delta from below (default: inferred)",
			number(func(c *Config) *float64 { return &c.Settings.Tick })),
		define(GroupModel, "z_min", "`number` of the paper's states below 0", integer(func(c *Config) *int { return &c.Settings.ZMin })),
		define(GroupModel, "z_max", "`number` of the paper's states above 0", integer(func(c *Config) *int { return &c.Settings.ZMax })),
		define(GroupModel, "alpha", "`level` of the test", number(func(c *Config) *float64 { return &c.Settings.Alpha })),
		define(GroupModel, "barriers", "`ratios` to the price, such as 1.005, or moves, such as +0.5%",
			list(func(c *Config) *[]float64 { return &c.Settings.Barriers }, ParseBarrier)),
		define(GroupModel, "horizons", "trading `minutes`, or close",
			list(func(c *Config) *[]signal.Horizon { return &c.Settings.Horizons }, signal.ParseHorizon)),
		define(GroupModel, "every", "`period` for publishing signals, such as 5m or day",
			scalar(func(c *Config) *online.Period { return &c.Settings.Every }, online.ParsePeriod)),
		define(GroupModel, "refresh", "`period` for solving the models again, such as 30m or day",
			scalar(func(c *Config) *online.Period { return &c.Settings.Refresh }, online.ParsePeriod)),
	}
}

// ParseBarrier reads a ratio, "1.005", or a move, "+0.5%".
func ParseBarrier(text string) (float64, error) {
	digits, percent := strings.CutSuffix(text, "%")
	rho, err := parseNumber(digits)
	if err != nil {
		return 0, fmt.Errorf("%q is not a barrier such as 1.005 or -0.5%%", text)
	}
	if percent {
		// Rounding makes +0.5% the very number that 1.005 is.
		rho = math.Round((100+rho)*1e10) / 1e12
	}
	return rho, nil
}
