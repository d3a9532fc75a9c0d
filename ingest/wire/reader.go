package wire

import (
	"encoding/binary"
	"math"
)

// reader takes values off the front of data. Past the end it yields zeros and
// sets failed, so that a decoder checks once.
type reader struct {
	data   []byte
	failed bool
}

func (r *reader) skip(n int) {
	if n > len(r.data) {
		r.failed, n = true, len(r.data)
	}
	r.data = r.data[n:]
}

func (r *reader) byte() byte {
	var b byte
	if len(r.data) > 0 {
		b = r.data[0]
	}
	r.skip(1)
	return b
}

func (r *reader) fixed() uint64 {
	var u uint64
	if len(r.data) >= 8 {
		u = binary.LittleEndian.Uint64(r.data)
	}
	r.skip(8)
	return u
}

func (r *reader) float() float64 { return math.Float64frombits(r.fixed()) }

func (r *reader) uvarint() uint64 {
	u, n := uvarintAt(r.data, 0)
	r.skip(n)
	return u
}

// uvarintAt returns the varint at data[at:] and the offset after it, which is
// past the end if data is cut short. Unlike binary.Uvarint, it inlines.
func uvarintAt(data []byte, at int) (u uint64, next int) {
	for shift := uint(0); at < len(data); shift += 7 {
		b := data[at]
		at++
		u |= uint64(b&0x7f) << (shift & 63)
		if b < 0x80 {
			return u, at
		}
	}
	return 0, len(data) + 1
}

// shortUvarintAt is [uvarintAt] for a value of one byte or two, with no branch on which. next is 0 for any other.
func shortUvarintAt(data []byte, at int) (u uint64, next int) {
	if at+1 >= len(data) || data[at]&data[at+1] >= 0x80 {
		return 0, 0
	}
	first := uint64(data[at])
	return first&0x7f | uint64(data[at+1])<<7&-(first>>7), at + 1 + int(first>>7)
}

func zigzag(i int64) uint64   { return uint64(i<<1) ^ uint64(i>>63) }
func unzigzag(u uint64) int64 { return int64(u>>1) ^ -int64(u&1) }
