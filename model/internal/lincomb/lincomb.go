// Package lincomb is the inner loop of the first-passage sweep: each row of a
// table becomes a weighted sum of shifted rows of another.
package lincomb

import "math"

// Block is the number of values that the vector kernel writes at once.
const Block = 32

// A term is a row, by its offset in the source, and its weight. The vector kernel relies on this layout.
type term struct {
	offset int32
	weight float32
}

// Sums holds a list of terms for each row of the result. Its zero value has no rows.
type Sums struct {
	terms []term
	// ends holds, for each row, the number of terms up to its last.
	ends []int
	// last is the greatest offset, which lets one bounds check serve them all.
	last int
}

// Reset drops the rows and keeps their memory.
func (s *Sums) Reset() { s.terms, s.ends, s.last = s.terms[:0], s.ends[:0], 0 }

// Add appends a term to the open row. The offset must fit in 31 bits.
func (s *Sums) Add(offset int, weight float32) {
	if offset < 0 || offset > math.MaxInt32 {
		panic("lincomb: offset out of range")
	}
	s.terms, s.last = append(s.terms, term{int32(offset), weight}), max(s.last, offset)
}

// EndRow closes the open row.
func (s *Sums) EndRow() { s.ends = append(s.ends, len(s.terms)) }

// Vector says whether [Sums.Apply] uses the processor's vector kernel. Tests and
// benchmarks turn it off to compare with the plain loop.
var Vector = hasVector()

// RoundUp returns the least multiple of [Block] that is at least n.
func RoundUp(n int) int { return (n + Block - 1) / Block * Block }

// Apply sets dst[row*stride+k] = Σ weight * src[offset+k] over each row's terms, for k
// below width. That must be a multiple of [Block], and dst must not overlap src.
func (s *Sums) Apply(dst, src []float32, stride, width int) {
	if !Vector || width == 0 || len(s.terms) == 0 || len(s.ends) == 0 {
		s.applyPlain(dst, src, stride, width)
		return
	}
	_, _ = src[s.last+width-1], dst[(len(s.ends)-1)*stride+width-1] // the kernel checks no bounds
	applyVector(&dst[0], &src[0], stride, width/Block, &s.terms[0], &s.ends[0], len(s.ends))
}

func (s *Sums) applyPlain(dst, src []float32, stride, width int) {
	first := 0
	for row, end := range s.ends {
		sums := dst[row*stride:][:width]
		clear(sums)
		for _, t := range s.terms[first:end] {
			for k, value := range src[t.offset:][:width] {
				sums[k] += t.weight * value
			}
		}
		first = end
	}
}
