package model_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/sojourn/sojourn/model"
)

func TestCountsEqualACountOfSojourns(t *testing.T) {
	const states, ages = 3, 4
	rapid.Check(t, func(t *rapid.T) {
		counts := model.NewCounts(states, ages)
		var want [states][ages][states]int
		for _, day := range rapid.SliceOf(rapid.SliceOf(rapid.SampledFrom([]int{0, 1, 1, 1, 1, 2}))).Draw(t, "days") {
			for _, state := range day {
				counts.Add(state)
			}
			counts.EndDay()
			for len(day) > 0 {
				length := slices.IndexFunc(append(day[:len(day):len(day)], -1), func(j int) bool { return j != day[0] })
				for v := range min(length, len(day)-1) {
					want[day[0]][min(v, ages-1)][day[v+1]]++
				}
				day = day[length:]
			}
		}
		data, _ := counts.MarshalBinary()
		var restored model.Counts
		if err := restored.UnmarshalBinary(data); err != nil {
			t.Fatal(err)
		}
		for cell := range states * ages * states {
			if i, v, j := cell/states/ages, cell/states%ages, cell%states; restored.At(i, v, j) != want[i][v][j] {
				t.Fatalf("count[%d][%d][%d] is %d, want %d", i, v, j, restored.At(i, v, j), want[i][v][j])
			}
		}
	})
}

func TestThinCountsNeverGiveCertainty(t *testing.T) {
	counts := model.NewCounts(5, 8)
	for _, state := range []int{2, 2, 3} {
		counts.Add(state)
	}
	for i, rows := range counts.Hazard(model.Smoothing{Prior: 5, Tail: 20}) {
		for v, row := range rows {
			if slices.Min(row) <= 0 || slices.Max(row) >= 1 {
				t.Errorf("state %d at age %d has the law %v", i, v, row)
			}
		}
	}
}

func TestTheScoreOfAKnownPair(t *testing.T) {
	counts := model.NewCounts(2, 8)
	for length, times := range map[int]int{1: 50, 2: 10, 3: 40} {
		for range times {
			for range length {
				counts.Add(0)
			}
			counts.Add(1)
			counts.EndDay()
		}
	}
	tests := counts.TestGeometric(0.05)
	// √100 (0.25 - 0.1) / √(0.5 · 0.25 · 1.5) = 2√3
	if got := tests[0]; math.Abs(got.Score-2*math.Sqrt(3)) > 1e-12 || math.Abs(got.P-0.000532) > 1e-6 || !got.Rejected {
		t.Errorf("got %+v", got)
	}
	if got := tests[1]; got.Defined || got.Decided {
		t.Errorf("a pair without transitions: got %+v", got)
	}
}
