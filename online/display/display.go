// Package display writes messages, answers and watches as text for a person. The wording
// may change in any release, so a program should read the messages themselves.
package display

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/sojourn/sojourn/online/signal"
)

const timeLayout = "2006-01-02 15:04Z"

// Price rounds to that many significant digits, and uses no exponent.
func Price(price float64, digits int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(price, 'g', digits, 64), 64) // it has just been written
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func moveText(rho float64) string { return fmt.Sprintf("%+.4g%%", 100*(rho-1)) }

// Chance never rounds a chance to a certainty.
func Chance(p float64) string {
	switch {
	case p < 0.001:
		return "<0.1%"
	case p > 0.999:
		return ">99.9%"
	}
	return fmt.Sprintf("%.1f%%", 100*p)
}

func horizonText(h signal.Horizon) string {
	if h == signal.Close {
		return "close"
	}
	return h.String() + " min"
}

func joinTexts[T any](items []T, text func(T) string, separator string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = text(item)
	}
	return strings.Join(texts, separator)
}
