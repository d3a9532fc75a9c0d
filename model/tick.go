package model

import "slices"

// PriceStep infers the price grid from positive sizes of price changes, which it
// sorts. It returns the commonest among the smaller half, or 0 if there is none.
func PriceStep[F float32 | float64](changes []F) (commonest F) {
	slices.Sort(changes)
	for first, i, longest := 0, 0, 0; i < len(changes) && first <= len(changes)/2; i++ {
		if changes[i] > changes[first]*(1+1e-6) {
			first = i
		} else if i-first+1 > longest {
			commonest, longest = changes[first], i-first+1
		}
	}
	return commonest
}
