package cell

import (
	"math"
	"strconv"
	"strings"
	"testing"
)

func FuzzNumber(f *testing.F) {
	for _, text := range []string{"7.85", "1,234.5", "-1e-3", "€ 7,85", "1 234,5", "007", ".5", "9007199254740993"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		roomy := append(make([]byte, 0, len(text)+8), text...)
		got, ok := Number(roomy, '.')
		if slow, slowOK := anyNumber(roomy, '.'); ok != slowOK || (ok && (got != slow || math.IsNaN(got))) {
			t.Errorf("%q is %v, %t by the short path and %v, %t by the long", text, got, ok, slow, slowOK)
		}
		if want, err := strconv.ParseFloat(text, 64); err == nil && strings.Trim(text, "0123456789.") == "" && ok && got != want {
			t.Errorf("%q is %v, want %v", text, got, want)
		}
		Marks(roomy)
	})
}

// A stamp must read alike whatever was read before it.
func FuzzStamps(f *testing.F) {
	for _, text := range []string{
		"2010-03-15 09:00:30", "2010-03-15T09:00:30.125+01:00", "15/03/10 9.00.30", "1268640030.5", "5:24:50 PM 1 Mar 2010", "20100315 090030 CET", "40252.37",
	} {
		f.Add("2010-03-15 17:24:50", text, byte(0))
		f.Add(text, text, byte(1))
	}
	f.Fuzz(func(t *testing.T, before, text string, mode byte) {
		fresh := Stamps{Order: Order(mode) % Orders, Undated: mode >= 128, AnyHome: true}
		primed := fresh
		primed.Read([]byte(before))
		got, ok := primed.Read([]byte(text))
		if want, wantOK := fresh.Read([]byte(text)); ok != wantOK || (ok && got != want) {
			t.Errorf("after %q, %q is %v, %t, and alone %v, %t", before, text, got, ok, want, wantOK)
		}
		for _, count := range Counts {
			count.Read([]byte(text))
		}
		Serial([]byte(text), false)
		ZoneNamed(text)
	})
}
