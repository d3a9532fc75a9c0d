package wire

import (
	"slices"
	"strings"
)

// tapePositions holds the sale conditions that each of the four bytes of the US tapes' field can carry.
var tapePositions = [...]string{"@CNRY", "FO456789", "TLZU", "123ABDEGHIKMPQSVWX"}

// Excluded reports whether conditions names a code in exclude. It may be one
// code; several separated by spaces, commas, semicolons or bars; a written list
// such as ['@', 'I']; or one-letter codes packed as the US tapes do, such as @FTI.
func Excluded(conditions string, exclude []string) bool {
	// A list has already separated its codes, and a feed whose codes are words or numbers does not pack them.
	mayPack := !strings.ContainsAny(conditions, "[{(") && !slices.ContainsFunc(exclude, func(code string) bool { return len(code) > 1 })
	for code := range strings.FieldsFuncSeq(conditions, func(r rune) bool { return strings.ContainsRune(" \t,;|[]{}()'\"", r) }) {
		if slices.Contains(exclude, code) {
			return true
		}
		if (code[0] == '@' || (mayPack && isPackedConditions(code))) && slices.ContainsFunc(exclude, func(one string) bool {
			return len(one) == 1 && strings.Contains(code, one)
		}) {
			return true
		}
	}
	return slices.Contains(exclude, conditions)
}

// isPackedConditions tells FTI from the word OPEN and the number 37: no two of its letters need the same byte of the tape's field.
func isPackedConditions(text string) bool {
	if strings.Trim(text, "0123456789") == "" {
		return false
	}
	var taken [len(tapePositions)]bool
	for _, code := range text {
		at := slices.IndexFunc(tapePositions[:], func(codes string) bool { return strings.ContainsRune(codes, code) })
		if at < 0 || (taken[at] && len(text) > 2) {
			return false
		}
		taken[at] = true
	}
	return true
}
