// Package archive reads files of trades and hands them back as packed blocks,
// in order of time for each symbol, in bounded memory.
package archive

import (
	"container/heap"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/calendar"
)

// Options say how to read what a file does not say of itself.
type Options struct {
	// Symbol names the trades of a file that has no column for it.
	Symbol string
	// Columns names the columns in file order; "-" skips one.
	Columns []string
	// Calendar returns a symbol's calendar.
	Calendar func(symbol string) *calendar.Calendar
	// Zone is the zone of stamps that have none. Nil means the calendar's.
	Zone *time.Location
	// Strict stops at the first bad row.
	Strict bool
	// Notes receives a line for each thing that the user should know. It may be nil.
	Notes io.Writer
}

// A Block is a run of one symbol's ticks. A row that could not be read is
// among them, with its [ingest.Detail.Fault] set.
type Block struct {
	Symbol string
	// Source fingerprints all of the symbol's ticks, and First is this block's place among them.
	Source, First uint64
	// Last marks the symbol's last block, and Stream one that comes from a pipe as it is written.
	Last, Stream bool
	// Start is the first tick's time.
	Start int64
	Ticks int
	// Data is the block's packed form, which is valid until the next block.
	Data []byte
}

// An Archive holds ticks that have been read and put in order.
type Archive struct {
	spool  *spool
	series map[string]*series
}

// Open reads the files. Errors name the file, the line and the cause.
func Open(ctx context.Context, paths []string, opts Options) (*Archive, error) {
	if opts.Notes == nil {
		opts.Notes = io.Discard
	}
	return build(func(a *Archive) error {
		for _, path := range paths {
			if err := a.readFile(ctx, path, opts); err != nil {
				return fmt.Errorf("%s: %w", path, err)
			}
		}
		return nil
	})
}

// Collect makes an archive of the batches that fill passes to add.
func Collect(fill func(add func(symbol string, batch ingest.Batch) error) error) (*Archive, error) {
	return build(func(a *Archive) error {
		return fill(func(symbol string, batch ingest.Batch) error {
			s := a.seriesOf(symbol)
			for i, t := range batch.Ticks {
				if err := s.add(t, batch.Detail(i)); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

func build(fill func(*Archive) error) (*Archive, error) {
	a := &Archive{spool: new(spool), series: map[string]*series{}}
	err := fill(a)
	for _, symbol := range a.Symbols() {
		if err == nil {
			err = a.series[symbol].finish()
		}
	}
	if err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return a, nil
}

func (a *Archive) seriesOf(symbol string) *series {
	if a.series[symbol] == nil {
		a.series[symbol] = &series{symbol: symbol, spool: a.spool}
	}
	return a.series[symbol]
}

// Close removes the archive's temporary file, if it needed one.
func (a *Archive) Close() error { return a.spool.close() }

// Symbols returns the symbols in alphabetical order.
func (a *Archive) Symbols() []string { return slices.Sorted(maps.Keys(a.series)) }

// Rows returns the number of rows read, good and bad.
func (a *Archive) Rows() int64 {
	var rows int64
	for _, s := range a.series {
		rows += s.rows
	}
	return rows
}

// EachOf passes one symbol's blocks to yield, in order. Several symbols can be read at once.
func (a *Archive) EachOf(symbol string, yield func(Block) error) error {
	return each([]*series{a.series[symbol]}, yield)
}

// Each passes all blocks to yield, in order of their first ticks.
func (a *Archive) Each(yield func(Block) error) error {
	var all []*series
	for _, symbol := range a.Symbols() {
		all = append(all, a.series[symbol])
	}
	return each(all, yield)
}

func each(all []*series, yield func(Block) error) (err error) {
	var next queue
	for rank, s := range all {
		if s != nil && len(s.blocks) > 0 {
			heap.Push(&next, place{s.blocks[0].start, rank})
		}
	}
	done, first := make([]int, len(all)), make([]uint64, len(all))
	var data []byte
	for len(next) > 0 {
		rank := next[0].rank
		s := all[rank]
		b := s.blocks[done[rank]]
		if data, err = s.spool.read(data, b.extent); err != nil {
			return err
		}
		done[rank]++
		last := done[rank] == len(s.blocks)
		if err := yield(Block{
			Symbol: s.symbol, Source: s.sum | 1, First: first[rank], Last: last, Start: b.start, Ticks: b.ticks, Data: data,
		}); err != nil {
			return err
		}
		if first[rank] += uint64(b.ticks); last {
			heap.Pop(&next)
		} else {
			next.move(s.blocks[done[rank]].start)
		}
	}
	return nil
}
