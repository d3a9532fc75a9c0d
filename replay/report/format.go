package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// fixed writes that many decimals, with a true minus sign and no negative zero.
func fixed(decimals int, x float64) string {
	text := strconv.FormatFloat(x, 'f', decimals, 64)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return strings.Replace(text, "-", "−", 1)
}

func percent(decimals int, share float64) string { return fixed(decimals, 100*share) + "%" }

// points writes a difference of probabilities in percentage points.
func points(difference float64) string { return fixed(2, 100*difference) }

func plus(x float64) string {
	if x > 0 {
		return "+"
	}
	return ""
}

func stateName(name int) string { return plus(float64(name)) + fixed(0, float64(name)) }

func move(decimals int, r float64) string { return plus(r) + percent(decimals, r) }

func barrierMove(rho float64) string {
	return strings.Replace(fmt.Sprintf("%+.6g%%", 100*(rho-1)), "-", "−", 1)
}

func barrierName(rho float64) string { return fmt.Sprintf("ρ = %v (%s)", rho, barrierMove(rho)) }

func pValue(p float64) string {
	if p < 0.0001 {
		return "< 0.0001"
	}
	return fixed(4, p)
}

func grouped[N int | uint64](n N) string {
	text := fmt.Sprint(n)
	for at := len(text) - 3; at > 0; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text
}

// signedCount rounds to a whole number, with its sign.
func signedCount(x float64) string {
	n := math.Round(x)
	if n < 0 {
		return "−" + grouped(int(-n))
	}
	return plus(n) + grouped(int(n))
}

// decimal writes one decimal, or none where there are thousands.
func decimal(x float64) string {
	if math.Abs(x) < 1000 {
		return fixed(1, x)
	}
	return strings.TrimPrefix(signedCount(x), "+")
}

// listed joins items as a sentence does: "a, b and c".
func listed(items []string) string {
	last := len(items) - 1
	if last < 1 {
		return strings.Join(items, "")
	}
	return strings.Join(items[:last], ", ") + " and " + items[last]
}

// capitalized expects text that starts with an ASCII letter.
func capitalized(text string) string { return strings.ToUpper(text[:1]) + text[1:] }

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return grouped(n) + " " + noun
}
