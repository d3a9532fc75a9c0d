// Package cell reads the numbers, dates and times of a table as people write
// them. The usual spelling of each takes a short path that does not allocate.
package cell

import (
	"bytes"
	"encoding/binary"
	"strconv"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

var powersOfTen = [...]float64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18,
}

// Number reads a decimal number, rounded as [strconv.ParseFloat] rounds it.
// decimal, a point or a comma, settles a cell such as 1,234 that reads both
// ways; if it is 0, such a cell is refused.
func Number(b []byte, decimal byte) (float64, bool) {
	if len(b) < 1 || len(b) > 8 || cap(b) < 8 || decimal == 0 {
		return longNumber(b, decimal)
	}
	// The cell is read as one word, with no branch on its length or the place of its mark.
	const ones, low, high = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f, 0x8080808080808080
	w := (binary.LittleEndian.Uint64(b[:8]) ^ '0'*ones) << (uint(64-8*len(b)) & 63)
	odd := (w&low + (0x7f-9)*ones | w) & high // the bytes that are not digits
	mark := odd >> 7
	if odd&(odd-1) != 0 || w&(mark*0xff) != mark*uint64(decimal^'0') || (len(b) == 1 && odd != 0) {
		return anyNumber(b, decimal)
	}
	before := mark - min(mark, 1)
	w = w&before<<8 | w&^(before|mark*0xff)
	w = (w * (10<<8 + 1) >> 8) & 0x00ff00ff00ff00ff
	w = (w * (100<<16 + 1) >> 16) & 0x0000ffff0000ffff
	w = w * (10000<<32 + 1) >> 32
	return float64(int64(w)) / powersOfTen[mark*0x0706050403020100>>56&7], true
}

func longNumber(b []byte, decimal byte) (float64, bool) {
	var digits uint64
	point := -1
	for i, c := range b {
		switch {
		case c-'0' <= 9:
			digits = digits*10 + uint64(c-'0')
		case c == decimal && c != 0 && point < 0 && len(b) > 1:
			point = i
		default:
			return anyNumber(b, decimal)
		}
	}
	switch {
	case len(b) == 0 || len(b) > len(powersOfTen) || digits >= 1<<53:
		return anyNumber(b, decimal)
	case point < 0:
		return float64(int64(digits)), true
	}
	// Both operands are exact, so the quotient is correctly rounded.
	return float64(int64(digits)) / powersOfTen[len(b)-1-point], true
}

// Marks returns the decimal mark that a number's spelling proves, as 12,5 and
// 1.234.567 prove a comma, or else the mark that reads both ways, as in 1,234.
func Marks(b []byte) (proven, doubtful byte) {
	s := spell(b)
	if _, ok := s.value(s.proven); !ok {
		return 0, 0
	}
	return s.proven, s.doubtful
}

// OtherMark returns a comma for a point, and a point for a comma.
func OtherMark(mark byte) byte { return '.' + ',' - mark }

func anyNumber(b []byte, decimal byte) (float64, bool) {
	s := spell(b)
	if s.doubtful == 0 {
		return s.value(s.proven)
	}
	value, ok := s.value(decimal)
	return value, ok && decimal != 0
}

type spelling struct {
	negative         bool
	digits, exponent []byte
	proven, doubtful byte
}

func spell(b []byte) (s spelling) {
	b = Trim(b)
	if len(b) > 0 && (!isDigit(b[0]) || !isDigit(b[len(b)-1])) {
		b = bytes.TrimFunc(b, func(r rune) bool { return r == ' ' || unicode.Is(unicode.Sc, r) })
	}
	if len(b) > 0 && (b[0] == '-' || b[0] == '+') {
		s.negative, b = b[0] == '-', b[1:]
	}
	s.digits = b
	marks, last, grouped := 0, 0, false
	for i, c := range b {
		if c|0x20 == 'e' {
			s.digits, s.exponent = b[:i], b[i:]
			break
		}
		if c == '.' || c == ',' {
			marks, last = marks+1, i
		} else if !isDigit(c) {
			grouped = true
		}
	}
	switch {
	case marks == 0:
	case bytes.IndexByte(b, b[last]) < last:
		s.proven = OtherMark(b[last])
	case marks == 1 && !grouped && s.exponent == nil && last >= 1 && last <= 3 && b[0] != '0' && len(b) == last+4:
		s.doubtful = b[last]
	default:
		s.proven = b[last]
	}
	return s
}

// value takes every mark but decimal for one between groups of digits. Groups
// have three digits, or two before the last as in India.
func (s spelling) value(decimal byte) (float64, bool) {
	plain := make([]byte, 0, 32)
	if s.negative {
		plain = append(plain, '-')
	}
	run, groups, whole := 0, 0, true
	for i := 0; i < len(s.digits); i++ {
		switch c := s.digits[i]; {
		case isDigit(c):
			plain, run = append(plain, c), run+1
		case !whole:
			return 0, false
		case c == decimal && c != 0:
			if groups > 0 && run != 3 {
				return 0, false
			}
			plain, whole = append(plain, '.'), false
		default:
			r, size := utf8.DecodeRune(s.digits[i:])
			if (r != '.' && r != ',' && r != ' ' && r != '\'' && r != '’') || run < 1+min(groups, 1) || run > 3 {
				return 0, false
			}
			i, run, groups = i+size-1, 0, groups+1
		}
	}
	if whole && groups > 0 && run != 3 {
		return 0, false
	}
	value, err := strconv.ParseFloat(string(append(plain, s.exponent...)), 64)
	return value, err == nil && bytes.IndexByte(s.exponent, '_') < 0
}

// Text returns a cell as UTF-8 without the space around it, and with its accents
// composed. Bytes that are not UTF-8 are read as Windows-1252.
func Text(b []byte) string { return string(norm.NFC.Bytes(bytes.TrimFunc(toUTF8(b), isPadding))) }

// Trim drops the space around a number or a time, and turns no-break spaces and
// full-width digits into plain ones.
func Trim(b []byte) []byte {
	var all byte
	for _, c := range b {
		all |= c
	}
	if all >= utf8.RuneSelf {
		return bytes.TrimFunc(norm.NFKC.Bytes(toUTF8(b)), isPadding)
	}
	for len(b) > 0 && b[0] <= ' ' {
		b = b[1:]
	}
	for len(b) > 0 && b[len(b)-1] <= ' ' {
		b = b[:len(b)-1]
	}
	return b
}

func toUTF8(b []byte) []byte {
	if !utf8.Valid(b) {
		b, _ = charmap.Windows1252.NewDecoder().Bytes(b) // every byte has a meaning
	}
	return b
}

func isPadding(r rune) bool { return r <= ' ' || r == '\uFEFF' || unicode.IsSpace(r) }
func isDigit(c byte) bool   { return c-'0' <= 9 }
func isLetter(c byte) bool  { return (c|0x20)-'a' < 26 }

// leading returns the value of the digits that start b, and their number. It stops after 19.
func leading(b []byte) (value uint64, n int) {
	for n < len(b) && n < 19 && isDigit(b[n]) {
		value = value*10 + uint64(b[n]-'0')
		n++
	}
	return value, n
}

// fraction reads the digits that start b as a decimal fraction of unit.
func fraction(b []byte, unit int64) (value int64, n int) {
	for ; n < len(b) && isDigit(b[n]); n++ {
		unit /= 10
		value += int64(b[n]-'0') * unit
	}
	return value, n
}
