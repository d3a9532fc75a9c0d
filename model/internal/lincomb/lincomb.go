// Package lincomb is the inner loop of the first-passage sweep: a weighted sum
// of shifted rows.
package lincomb

// Block is the number of values that the vector kernel writes at once.
const Block = 32

// A Term is a row, by its offset in the source, and its weight.
type Term struct {
	Offset int32
	Weight float32
}

// Vector says whether [Sum] uses the processor's vector kernel. Tests and
// benchmarks turn it off to compare with the plain loop.
var Vector = hasVector()

// RoundUp returns the least multiple of [Block] that is at least n.
func RoundUp(n int) int { return (n + Block - 1) / Block * Block }

// Sum sets dst[k] = Σ Weight * src[Offset+k] over the terms. The length of dst
// must be a multiple of [Block], and dst must not overlap src.
func Sum(dst, src []float32, terms []Term) {
	if !Vector || len(dst) == 0 || len(terms) == 0 {
		sumPlain(dst, src, terms)
		return
	}
	for _, t := range terms {
		_ = src[t.Offset:][len(dst)-1] // the kernel checks no bounds
	}
	sumVector(&dst[0], len(dst)/Block, &src[0], &terms[0], len(terms))
}

func sumPlain(dst, src []float32, terms []Term) {
	clear(dst)
	for _, t := range terms {
		for k, value := range src[t.Offset:][:len(dst)] {
			dst[k] += t.Weight * value
		}
	}
}
