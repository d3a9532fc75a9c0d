package wire_test

import (
	"slices"
	"testing"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
)

func decode(text string) (ticks []wire.JSONTick) {
	dec := wire.JSONDecoder{Fields: wire.DefaultFields(), Zone: time.FixedZone("", 3600), Exclude: []string{"Z"}}
	dec.Decode([]byte(text), func(t wire.JSONTick) { ticks = append(ticks, t) })
	return ticks
}

func TestEveryFormOfAStamp(t *testing.T) {
	want := ingest.Tick{Time: 1267430430120e6, Price: 7.85, Size: 100}
	for _, stamp := range []string{
		`"2010-03-01T09:00:30.120+01:00"`, `"2010-03-01T08:00:30.12Z"`, `"2010-03-01 09:00:30.120"`,
		`1267430430.12`, `1267430430120`, `"1267430430120000"`, `1267430430120000000`, `1.26743043012e12`,
	} {
		got := decode(`{"time":` + stamp + `,"price":"7.85","size":100,"venue":{"a":1}}`)
		if len(got) != 1 || got[0].Tick != want || got[0].Detail.Fault != 0 {
			t.Errorf("%s: got %+v", stamp, got)
		}
	}
}

func TestABadTickSparesItsNeighbours(t *testing.T) {
	var got []ingest.Reason
	for _, tick := range decode(`[{"time":1267430430,"price":1}, 5, {"price":1}, {"time":1267430430,"price":"NaN"},
		{"time":1267430430,"price":0}, {"time":1267430430,"price":1,"size":-1},
		{"time":1267430430,"price":1,"conditions":["@","Z"]}, {"time":1267430430,"price":1,"conditions":"@ F"}]`) {
		got = append(got, tick.Detail.Fault)
	}
	want := []ingest.Reason{0, ingest.Malformed, ingest.BadTime, ingest.BadPrice, ingest.BadPrice, ingest.BadSize, ingest.Condition, 0}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func FuzzJSON(f *testing.F) {
	f.Add(`{"time":"2010-03-01T09:00:30.120+01:00","price":7.85,"size":100,"id":"a","seq":3,"conditions":["Z"]}`)
	f.Add(`[{"time":1e400,"price":1e400},[],{"time":"1267430430.x","price":""}`)
	f.Fuzz(func(t *testing.T, text string) {
		for _, tick := range decode(text) {
			if refused := tick.Detail.Fault != 0; refused != (tick.Problem != "") || refused != (ingest.Check(tick.Tick, tick.Detail) != 0) {
				t.Fatalf("neither sound nor explained: %+v", tick)
			}
		}
	})
}
