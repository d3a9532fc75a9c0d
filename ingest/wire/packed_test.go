package wire_test

import (
	"errors"
	"math"
	"os"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
)

func sameBatch(a, b ingest.Batch) bool {
	for i := range min(len(a.Ticks), len(b.Ticks)) {
		x, y := a.Ticks[i], b.Ticks[i]
		if x.Time != y.Time || math.Float64bits(x.Price) != math.Float64bits(y.Price) ||
			math.Float64bits(x.Size) != math.Float64bits(y.Size) || a.Detail(i) != b.Detail(i) {
			return false
		}
	}
	return len(a.Ticks) == len(b.Ticks)
}

func TestPackingKeepsEveryBit(t *testing.T) {
	cents := rapid.Map(rapid.IntRange(1, 1e7), func(n int) float64 { return float64(n) / 100 })
	wild := rapid.Map(rapid.Uint64(), math.Float64frombits)
	rapid.Check(t, func(t *rapid.T) {
		number := rapid.SampledFrom([]*rapid.Generator[float64]{cents, wild}).Draw(t, "numbers")
		unit := rapid.SampledFrom([]int64{1, 1e3, 1e6, 1e9}).Draw(t, "unit")
		var batch, got ingest.Batch
		for range rapid.IntRange(0, 40).Draw(t, "ticks") {
			tick := ingest.Tick{Time: rapid.Int64().Draw(t, "time") / unit * unit, Price: number.Draw(t, "price"), Size: number.Draw(t, "size")}
			batch.Append(tick, rapid.SampledFrom([]ingest.Detail{{}, {}, {ID: 7, Seq: 9}, {Fault: ingest.BadPrice}}).Draw(t, "detail"))
		}
		want := wire.Header{Source: rapid.Uint64().Draw(t, "source"), First: 12, Every: -1, End: rapid.Bool().Draw(t, "end")}
		h, err := wire.DecodeMessage(&got, wire.AppendMessage(nil, want, wire.AppendBlock(nil, batch)))
		if err != nil || h != want || !sameBatch(batch, got) {
			t.Fatalf("got %+v, %+v, %v", h, got, err)
		}
	})
}

func fixture(t testing.TB) []byte {
	data, err := os.ReadFile("testdata/packed-v1.bin")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestVersion1StillOpens(t *testing.T) {
	want := ingest.Batch{
		Ticks:   []ingest.Tick{{Time: 1267430430120e6, Price: 7.85, Size: 100}, {Time: 1267430460e9, Price: 7.855, Size: 1.0 / 3}},
		Details: []ingest.Detail{{ID: 5, Seq: 2, Fault: ingest.Condition}, {Trades: 3, Open: 7.8, High: 7.9, Low: 7.7}},
	}
	header := wire.Header{Source: 77, First: 300, Backfill: true, Every: 5, End: true}
	var got ingest.Batch
	if h, err := wire.DecodeMessage(&got, fixture(t)); err != nil || h != header || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %+v, %v", h, got, err)
	}
}

func TestAMessageCutShortIsRefusedWhole(t *testing.T) {
	data := fixture(t)
	for n := range data {
		var got ingest.Batch
		if _, err := wire.DecodeMessage(&got, data[:n]); !errors.Is(err, wire.ErrPacked) || len(got.Ticks) > 0 {
			t.Errorf("%d of %d bytes: %d ticks, %v", n, len(data), len(got.Ticks), err)
		}
	}
}

func FuzzPacked(f *testing.F) {
	f.Add(fixture(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		var first, second ingest.Batch
		h, err := wire.DecodeMessage(&first, data)
		if err != nil {
			return
		}
		again, err := wire.DecodeMessage(&second, wire.AppendMessage(nil, h, wire.AppendBlock(nil, first)))
		if err != nil || again != h || !sameBatch(ingest.Batch{Ticks: first.Ticks}, ingest.Batch{Ticks: second.Ticks}) {
			t.Fatalf("what was decoded does not survive packing: %v", err)
		}
	})
}
