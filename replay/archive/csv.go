package archive

import (
	"bufio"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/online/signal"
)

// maxReported bounds the bad rows of one file that are reported by line.
const maxReported = 10

func (a *Archive) readFile(ctx context.Context, path string, opts Options) error {
	file, err := os.Open(path)
	if err != nil {
		return errors.Unwrap(err)
	}
	defer file.Close()
	buffered := bufio.NewReader(file)
	var text io.Reader = buffered
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
		if text, err = gzip.NewReader(buffered); err != nil {
			return err
		}
	}
	rows := csv.NewReader(text)
	rows.ReuseRecord = true
	columns := opts.Columns
	if columns == nil {
		header, err := rows.Read()
		if err != nil {
			return fmt.Errorf("no header: %w", err)
		}
		columns = strings.Split(strings.ToLower(strings.Join(header, ",")), ",")
	}
	timeAt, priceAt := slices.Index(columns, "time"), slices.Index(columns, "price")
	symbolAt, sizeAt := slices.Index(columns, "symbol"), slices.Index(columns, "size")
	if timeAt < 0 || priceAt < 0 {
		return errors.New("line 1: the header needs a time and a price column; name them with --columns")
	}
	rows.FieldsPerRecord = len(columns)
	symbol, _, _ := strings.Cut(filepath.Base(path), ".")
	good, bad, previous := 0, 0, int64(0)
	for ctx.Err() == nil {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		line, _ := rows.FieldPos(0)
		if opts.Symbol != "" {
			symbol = opts.Symbol
		} else if symbolAt >= 0 {
			symbol = row[symbolAt]
		}
		if err := signal.CheckSymbol(symbol); err != nil {
			return fmt.Errorf("line %d: %w", line, err)
		}
		zone := opts.Zone
		if zone == nil {
			zone = opts.Calendar(symbol).Zone()
		}
		var t ingest.Tick
		t.Time, _ = wire.ParseTime(row[timeAt], zone)
		t.Price, _ = strconv.ParseFloat(row[priceAt], 64)
		if sizeAt >= 0 && row[sizeAt] != "" {
			if t.Size, err = strconv.ParseFloat(row[sizeAt], 64); err != nil {
				t.Size = -1
			}
		}
		d := ingest.Detail{Fault: ingest.Check(t, ingest.Detail{})}
		if d.Fault == 0 {
			good, previous = good+1, t.Time
		} else if bad++; opts.Strict {
			return fmt.Errorf("line %d: %v in %q", line, d.Fault, strings.Join(row, ","))
		} else if bad <= maxReported {
			fmt.Fprintf(opts.Notes, "%s: line %d: %v in %q\n", path, line, d.Fault, strings.Join(row, ","))
		}
		if d.Fault == ingest.BadTime {
			t.Time = previous
		}
		if err := a.seriesOf(symbol).add(t, d); err != nil {
			return err
		}
	}
	if bad > good {
		return fmt.Errorf("%d of its %d rows cannot be read", bad, bad+good)
	}
	return ctx.Err()
}
