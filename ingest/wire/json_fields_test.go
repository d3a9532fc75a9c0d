package wire_test

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
)

// Synthetic frames, in the shapes that vendors use.
var vendorFrames = []struct {
	name   string
	fields wire.Fields
	frame  string
	want   []string
}{
	{"one member for id and seq", wire.Fields{Time: "data.T", Price: "data.p", Size: "data.q", ID: "data.a", Seq: "data.a", Symbol: "data.s"},
		`{"stream":"x","data":{"s":"A","a":7,"p":"2.5","q":"3","T":1772445601000}}`, []string{"A 1 2.5 3 id seq=8"}},
	{"trades in an array", wire.Fields{Time: "data.t", Price: "data.p", Symbol: "data.s"},
		`{"data":[{"s":"A","p":2,"t":1772445601},{"p":3,"t":1772445602},{"s":"B","p":4}]}`, []string{"A 1 2 0", " 2 3 0", "B bad_time"}},
	{"the frame's symbol and time serve each trade", wire.Fields{Time: "ts", Price: "data.*.p", Size: "data.#.v", Symbol: "arg.id"},
		`{"data":[{"p":2,"v":1},{"p":3,"v":5}],"arg":{"id":"A"},"ts":1772445601}`, []string{"A 1 2 1", "A 1 3 5"}},
	{"arrays in arrays", wire.Fields{Time: "events.trades.time", Price: "events.trades.price", Symbol: "events.product"},
		`{"events":[{"product":"A","trades":[{"time":1772445601,"price":2}]},{"trades":[]},{"product":"B","trades":[{"time":1772445602,"price":3}]}]}`,
		[]string{"A 1 2 0", "B 2 3 0"}},
	{"one numbered element", wire.Fields{Time: "data.1.t", Price: "data.1.p"}, `{"data":[{"p":2,"t":1772445601},{"p":3,"t":1772445602}]}`, []string{" 2 3 0"}},
	{"places for names", wire.Fields{Time: "1.*.2", Price: "1.*.0", Size: "1.*.1", Symbol: "3"},
		`[9,[["2","1","1772445601.0"],["3","4","1772445602.0"]],"trade","A/B"]`, []string{"A/B 1 2 1", "A/B 2 3 4"}},
	{"a dot in a name", wire.Fields{Time: "t", Price: "last.price"}, `{"t":1772445601,"last.price":2}`, []string{" 1 2 0"}},
	{"other frames", wire.Fields{Time: "t", Price: "p", Type: "T", Trade: "t|u"},
		`[{"T":"t","t":1772445601,"p":2},{"T":"x","t":1772445601,"p":2},{"msg":"hello"}]`, []string{" 1 2 0", " not_trade", " not_trade"}},
}

func TestFieldsReadAVendorsFrame(t *testing.T) {
	for _, c := range vendorFrames {
		var got []string
		dec := wire.JSONDecoder{Fields: c.fields, Zone: time.UTC}
		dec.Decode([]byte(c.frame), func(tick wire.JSONTick) {
			text := fmt.Sprint(tick.Symbol, " ", tick.Tick.Time/1e9-1772445600, tick.Tick.Price, tick.Tick.Size)
			if tick.Detail.Fault != 0 {
				text = tick.Symbol + " " + tick.Detail.Fault.String()
			} else if tick.Detail.ID != 0 {
				text += fmt.Sprint(" id seq=", tick.Detail.Seq)
			}
			got = append(got, text)
		})
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestATickOfAnotherSymbolIsRefused(t *testing.T) {
	dec := wire.JSONDecoder{Fields: wire.Fields{Time: "t", Price: "p", Seq: "n", Symbol: "s"}, Zone: time.UTC, Symbol: "BTC"}
	var got []ingest.Detail
	dec.Decode([]byte(`[{"s":"btc","t":1772445601,"p":2,"n":1},{"s":"ETH","t":1772445601,"p":2,"n":900},{"t":1772445601,"p":2,"n":2}]`),
		func(tick wire.JSONTick) { got = append(got, tick.Detail) })
	if want := []ingest.Detail{{Seq: 2}, {Fault: ingest.BadSymbol}, {Seq: 3}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestDeepNestingIsRefusedInBoundedMemory(t *testing.T) {
	for _, level := range []string{"[", `{"a":`, `["\"]",`} {
		text := strings.Repeat(level, 7_000_000/len(level))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		got := decode(text)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; len(got) != 1 || !strings.Contains(got[0].Problem, "nested") || used > 3*uint64(len(text)) {
			t.Errorf("%s: %d ticks, %q, with %d bytes", level, len(got), got[0].Problem, used)
		}
	}
	wide := `{"note":"` + strings.Repeat("[", 5000) + `","time":1772445601,"price":2,"a":[` + strings.Repeat("[],", 5000) + `[]]}`
	if got := decode(wide); len(got) != 1 || got[0].Detail.Fault != 0 {
		t.Errorf("many brackets are not deep ones: %s", got[0].Problem)
	}
}

func TestConditionsAreFoundHoweverTheyAreWritten(t *testing.T) {
	for exclude, cases := range map[string]map[string]bool{
		"I": {
			"I": true, "@F I": true, "@FTI": true, "@4ZI": true, "FTI": true, "IT": true, "@,I": true, "['@', 'I']": true, `["@","I"]`: true,
			"['@' 'I']": true, "{@,I}": true, "@FT": false, "": false, "['@']": false, "AUCTION": false, "FIX": false, "Fill": false,
		},
		"7":      {"37": false, "[12, 37]": false, "[12, 7]": true, "@7 V": true},
		"37":     {"[12, 37]": true, "3 7": false, "137": false},
		"T OB":   {"XT": false, "OB": true, "@FT": true},
		"C H P":  {"CASH": false, "OPEN": false, "CI": true},
		"odd_it": {"odd_it": true, "odd": false},
	} {
		for conditions, want := range cases {
			if got := wire.Excluded(conditions, strings.Fields(exclude)); got != want {
				t.Errorf("excluding %s from %q: got %v", exclude, conditions, got)
			}
		}
	}
}

func FuzzFields(f *testing.F) {
	for _, c := range vendorFrames {
		f.Add(c.frame, c.fields.Time, c.fields.Price, c.fields.Symbol)
	}
	f.Fuzz(func(t *testing.T, frame, stamp, price, other string) {
		dec := wire.JSONDecoder{Fields: wire.Fields{Time: stamp, Price: price, Symbol: other, Conditions: other}, Zone: time.UTC, Symbol: "A", Exclude: []string{"I"}}
		dec.Decode([]byte(frame), func(tick wire.JSONTick) {
			refused := tick.Detail.Fault != 0
			if refused != (tick.Problem != "") || refused != (ingest.Check(tick.Tick, tick.Detail) != 0) {
				t.Fatalf("neither sound nor explained: %+v", tick)
			}
			if !refused && tick.Symbol != "" && !strings.EqualFold(tick.Symbol, "A") {
				t.Fatalf("another symbol's tick was taken: %+v", tick)
			}
		})
	})
}

func FuzzParseTime(f *testing.F) {
	for _, seed := range []string{"2010-03-01 09:00:30.120", "2010-03-01T09:00+01:00", "1267430430.12", "1.26743043012e12", "7258118399.9999999999", "1e400"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		stamp, ok := wire.ParseTime(text, time.UTC)
		if !ok {
			return
		}
		if again, ok := wire.ParseTime(time.Unix(0, stamp).UTC().Format(time.RFC3339Nano), time.UTC); !ok || again != stamp {
			t.Fatalf("%q gives %d, which reads back as %d, %v", text, stamp, again, ok)
		}
	})
}

func FuzzExcluded(f *testing.F) {
	f.Add("['@', 'I']", "I")
	f.Add("@FTI", "Z")
	f.Fuzz(func(t *testing.T, conditions, code string) {
		if wire.Excluded(conditions, []string{code}) && !strings.Contains(conditions, code) {
			t.Fatalf("%q does not hold %q", conditions, code)
		}
	})
}

func BenchmarkDecodeJSON(b *testing.B) {
	dec := wire.JSONDecoder{Fields: wire.DefaultFields(), Zone: time.UTC}
	message := []byte(`{"time":"2010-03-01T09:00:30.120Z","price":7.85,"size":100,"id":"a1","seq":3}`)
	for b.Loop() {
		dec.Decode(message, func(wire.JSONTick) {})
	}
}
