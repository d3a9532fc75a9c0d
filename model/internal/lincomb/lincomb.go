// Package lincomb is the inner loop of the first-passage sweep: a weighted sum
// of shifted rows.
package lincomb

import "math"

// Block is the number of values that the vector kernel writes at once.
const Block = 32

// A term is a row, by its offset in the source, and its weight. The vector kernel relies on this layout.
type term struct {
	offset int32
	weight float32
}

// Terms is a list of weighted rows. Its zero value is empty.
type Terms struct {
	list []term
	// last is the greatest offset, which lets one bounds check serve them all.
	last int
}

// Reset empties the list and keeps its memory.
func (t *Terms) Reset() { t.list, t.last = t.list[:0], 0 }

// Add appends the row that starts at that offset, which must fit in 31 bits.
func (t *Terms) Add(offset int, weight float32) {
	if offset < 0 || offset > math.MaxInt32 {
		panic("lincomb: offset out of range")
	}
	t.list, t.last = append(t.list, term{int32(offset), weight}), max(t.last, offset)
}

// Vector says whether [Terms.Sum] uses the processor's vector kernel. Tests and
// benchmarks turn it off to compare with the plain loop.
var Vector = hasVector()

// RoundUp returns the least multiple of [Block] that is at least n.
func RoundUp(n int) int { return (n + Block - 1) / Block * Block }

// Sum sets dst[k] = Σ weight * src[offset+k] over the terms. The length of dst
// must be a multiple of [Block], and dst must not overlap src.
func (t *Terms) Sum(dst, src []float32) {
	if !Vector || len(dst) == 0 || len(t.list) == 0 {
		sumPlain(dst, src, t.list)
		return
	}
	_ = src[t.last+len(dst)-1] // the kernel checks no bounds
	sumVector(&dst[0], len(dst)/Block, &src[0], &t.list[0], len(t.list))
}

func sumPlain(dst, src []float32, terms []term) {
	clear(dst)
	for _, t := range terms {
		for k, value := range src[t.offset:][:len(dst)] {
			dst[k] += t.weight * value
		}
	}
}
