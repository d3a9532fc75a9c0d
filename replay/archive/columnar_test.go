package archive_test

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/sojourn/sojourn/replay/archive"
)

// A sameTrade is written in several ways, which must all give the same ticks.
type sameTrade struct {
	ms, cents, size, id int64
	symbol, condition   string
}

func parquetOf[T any](t testing.TB, trades []sameTrade, row func(sameTrade) T) string {
	var rows []T
	for _, trade := range trades {
		rows = append(rows, row(trade))
	}
	return made(t, func(w io.Writer) error {
		return parquet.Write(w, rows, parquet.MaxRowsPerRowGroup(2500), parquet.PageBufferSize(3000), parquet.Compression(&parquet.Snappy))
	})
}

func TestParquetByColumnsIsItsText(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	trades, text := make([]sameTrade, 9000), []byte("time,symbol,price,size,id,cond\n")
	for i := range trades {
		symbol := []string{"A", "B", "C"}[random.IntN(1+i/3000)]
		trades[i] = sameTrade{1268640000000 + int64(i)*7, 780 + random.Int64N(9), random.Int64N(500), int64(i), symbol, []string{"@", "Z"}[random.IntN(9)/8]}
	}
	trades[4000].cents, trades[5100].size, trades[7000].symbol, trades[8000].ms = 0, -5, "", 1
	for _, r := range trades {
		text = fmt.Appendf(text, "%d,%s,%v,%d,%d,%s\n", r.ms, r.symbol, float64(r.cents)/100, r.size, r.id, r.condition)
	}
	type plainColumns struct {
		Time   int64   `parquet:"time,timestamp(millisecond)"`
		Unused float64 `parquet:"unused"`
		Symbol string  `parquet:"symbol"`
		Price  float64 `parquet:"price"`
		Size   int64   `parquet:"size"`
		ID     int64   `parquet:"id"`
		Cond   string  `parquet:"cond"`
	}
	type dictionaries struct {
		Time   int64   `parquet:"time,dict"`
		Symbol string  `parquet:"symbol,dict"`
		Price  float32 `parquet:"price,dict"`
		Size   *int32  `parquet:"size,dict,optional"`
		ID     string  `parquet:"id"`
		Cond   string  `parquet:"cond,dict"`
	}
	type wallClock struct {
		Time   int64  `parquet:"time,timestamp(microsecond:local)"`
		Symbol string `parquet:"symbol,dict"`
		Price  int64  `parquet:"price,decimal(2:12)"`
		Size   *int64 `parquet:"size,optional"`
		ID     int32  `parquet:"id"`
		Cond   string `parquet:"cond,dict"`
	}
	opts := archive.Options{Exclude: []string{"Z"}}
	want := read(t, files{"x.csv": string(text)}, opts)
	for name, file := range map[string]string{
		"plain": parquetOf(t, trades, func(r sameTrade) plainColumns {
			return plainColumns{r.ms, math.NaN(), r.symbol, float64(r.cents) / 100, r.size, r.id, r.condition}
		}),
		"dictionaries": parquetOf(t, trades, func(r sameTrade) dictionaries {
			return dictionaries{r.ms * 1e6, r.symbol, float32(r.cents) / 100, new(int32(r.size)), fmt.Sprint(r.id), r.condition}
		}),
		"a wall clock and nulls": parquetOf(t, trades, func(r sameTrade) wallClock {
			row := wallClock{(r.ms + 3600e3) * 1e3, r.symbol, r.cents, &r.size, int32(r.id), r.condition}
			if r.size == 0 {
				row.Size = nil
			}
			return row
		}),
	} {
		got := read(t, files{"x.parquet": file}, opts)
		if got.err != nil || len(got.ticks) != 3 || !reflect.DeepEqual(got.ticks, want.ticks) || !reflect.DeepEqual(got.sources, want.sources) {
			t.Errorf("%s: the ticks differ from the text's (%v)", name, got.err)
		}
		wantText(t, name, got.notes, "line 4002: bad_price", "line 5102: bad_size", "line 7002: bad_symbol", "line 8002: bad_time")
		damaged := file[:len(file)/2] + strings.Repeat("\xff", 20_000) + file[len(file)/2+20_000:]
		wantText(t, name, fmt.Sprint(read(t, files{"x.parquet": damaged}, opts).err), "damaged")
	}
}
