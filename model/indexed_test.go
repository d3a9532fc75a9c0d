package model_test

import (
	"encoding/hex"
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sojourn/sojourn/model"
)

func TestTheIndexAndItsLevels(t *testing.T) {
	if got := model.Index(1).After(-2).After(0); math.Abs(float64(got)-0.94*(0.94+0.06*4)) > 1e-15 {
		t.Errorf("got %v", got)
	}
	for _, c := range []struct {
		index    model.Index
		z, level int
	}{{0, 2, 0}, {0.999, 2, 7}, {1, 2, 8}, {1, 3, 5}, {3.5, 2, 14}, {4, 2, 15}} {
		if got := c.index.Level(c.z); got != c.level {
			t.Errorf("%+v: got level %d", c, got)
		}
	}
}

func addTimes(c *model.IndexedCounts, times, level int, from model.Position, to int) {
	for range times {
		c.Add(level, from, to)
	}
}

func TestALevelIsShrunkAgeByAgeAndMirrored(t *testing.T) {
	c := model.NewIndexedCounts(2)
	addTimes(c, 60, 4, model.Position{}, 0)
	addTimes(c, 20, 4, model.Position{}, 1)
	addTimes(c, 20, 4, model.Position{Age: 9}, 1) // it counts as age 3
	for _, want := range []struct {
		mirror bool
		// overall is the level's frequency of state 0, with one added to each count.
		overall float64
	}{{false, 61.0 / 102}, {true, 0.5}} {
		young := (60 + 20*want.overall) / 100
		old := 20 * young / 40
		hazard := c.Hazard(4, want.mirror)
		var stays []float64
		for _, row := range hazard[0] {
			stays = append(stays, row[0])
		}
		other := want.overall
		if want.mirror {
			other = 1 - young
		}
		if !floats.EqualApprox(stays, []float64{young, young, young, old}, 1e-12) || math.Abs(hazard[1][0][0]-other) > 1e-12 {
			t.Errorf("mirror %t: got %v", want.mirror, hazard)
		}
	}
}

func TestAThinLevelBorrowsTheNearestFullOne(t *testing.T) {
	c := model.NewIndexedCounts(3)
	// likeliest returns the state that a level's fit expects after state 0, which tells whose counts it has.
	likeliest := func(level int) int { return floats.MaxIdx(c.Hazard(level, false)[0][0]) }
	addTimes(c, 99, 3, model.Position{}, 0)
	addTimes(c, 60, 5, model.Position{}, 1)
	addTimes(c, 60, 15, model.Position{}, 1)
	if got := likeliest(3); got != 1 {
		t.Errorf("with no full level all are pooled: got state %d", got)
	}
	addTimes(c, 1, 3, model.Position{}, 0)
	addTimes(c, 100, 7, model.Position{}, 2)
	for level, want := range map[int]int{0: 0, 3: 0, 5: 0, 6: 2, 15: 2} {
		if got := likeliest(level); got != want {
			t.Errorf("level %d expects state %d, want %d", level, got, want)
		}
	}
	addTimes(c, 100, 0, model.Position{State: 2}, 1)
	if got := c.Hazard(1, false)[2][0]; got[1] < 0.99 {
		t.Errorf("level 1 does not have the last state of level 0: %v", got)
	}
}

func TestStoredIndexedCountsOfVersion1Open(t *testing.T) {
	const stored = "0102818002000000000000000000000000c80100000000030000000000000000000000000000"
	data, _ := hex.DecodeString(stored)
	want, got := model.NewIndexedCounts(2), new(model.IndexedCounts)
	addTimes(want, 200, 0, model.Position{State: 1, Age: 2}, 0)
	addTimes(want, 3, 15, model.Position{}, 1)
	again, _ := want.MarshalBinary()
	for _, d := range [][]byte{data, again} {
		if err := got.UnmarshalBinary(d); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%x: got %v (%v)", d, got, err)
		}
	}
	refusesDamage(t, data, got.UnmarshalBinary)
}
