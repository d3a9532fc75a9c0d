package settings

import (
	"fmt"

	"github.com/sojourn/sojourn/model"
	"github.com/sojourn/sojourn/online/signal"
)

// Limits on what is asked of every symbol at every bar.
const (
	maxBarriers = 64
	maxHorizons = 16
)

// CheckQuestion returns an error unless a forecast can be asked for these barriers and horizons.
func CheckQuestion(barriers []float64, horizons []signal.Horizon) error {
	switch {
	case len(barriers) < 1 || len(barriers) > maxBarriers:
		return fmt.Errorf("barriers: %d are given, and 1 to %d are allowed", len(barriers), maxBarriers)
	case len(horizons) < 1 || len(horizons) > maxHorizons:
		return fmt.Errorf("horizons: %d are given, and 1 to %d are allowed", len(horizons), maxHorizons)
	}
	for _, rho := range barriers {
		if !(rho >= 1e-6 && rho <= 1e6) || rho == 1 {
			return fmt.Errorf("barriers: %g is not a ratio to the price other than 1, such as 1.005 or 0.995", rho)
		}
	}
	for _, h := range horizons {
		if h != signal.Close && (h < 1 || h > model.MaxHorizon) {
			return fmt.Errorf("horizons: %d is not between 1 and %d minutes", h, model.MaxHorizon)
		}
	}
	return nil
}
