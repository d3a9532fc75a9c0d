package replay

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/replay/archive"
)

// WriteBars writes the archive's minute bars to w as CSV, by symbol and then by
// time, and a line for each symbol to notes. They are the bars that a service
// with these settings would build.
func WriteBars(ctx context.Context, w, notes io.Writer, a *archive.Archive, s *online.Settings) error {
	out := bufio.NewWriterSize(w, 1<<16)
	_, _ = out.WriteString("symbol,end,open,high,low,close,volume,trades\n") // Flush reports the error
	var batch ingest.Batch
	for _, symbol := range a.Symbols() {
		rows := &barRows{out: out, cell: textCell(symbol), refused: map[string]uint64{}}
		builder := ingest.NewBuilder(ingest.Options{Calendar: s.CalendarFor(symbol), Grace: s.Grace, Raw: s.Raw}, rows)
		err := a.EachOf(symbol, func(b archive.Block) error {
			if err := wire.DecodeBlock(&batch, b.Data); err != nil {
				return err
			}
			builder.Add(batch, time.Now().Add(s.Future).UnixNano())
			return ctx.Err()
		})
		if err != nil {
			return err
		}
		builder.Finish()
		fmt.Fprintf(notes, "%s: %s\n", symbol, describeCounts(builder.Accepted(), rows.refused))
	}
	return out.Flush()
}

type barRows struct {
	out     *bufio.Writer
	cell    string
	refused map[string]uint64
}

func (r *barRows) Refuse(_ ingest.Tick, reason ingest.Reason) { r.refused[reason.String()]++ }

func (r *barRows) Bar(b ingest.Bar) {
	row := append(append(r.out.AvailableBuffer(), r.cell...), ',')
	row = time.Unix(0, b.End).UTC().AppendFormat(row, time.RFC3339)
	for _, price := range [...]float64{b.Open, b.High, b.Low, b.Close} {
		if row = strconv.AppendFloat(append(row, ','), price, 'f', -1, 64); price == math.Trunc(price) {
			row = append(row, ".0"...)
		}
	}
	row = strconv.AppendFloat(append(row, ','), b.Volume, 'f', -1, 64)
	row = strconv.AppendInt(append(row, ','), b.Trades, 10)
	_, _ = r.out.Write(append(row, '\n')) // Flush reports the error
}

// textCell quotes a CSV cell, and keeps a spreadsheet from running it as a formula.
func textCell(text string) string {
	if strings.ContainsAny(text[:1], "=+-@") {
		text = "'" + text
	}
	if strings.ContainsAny(text, `",`) {
		text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text
}
