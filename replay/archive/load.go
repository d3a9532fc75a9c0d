package archive

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/replay/archive/internal/layout"
)

// maxFiles bounds the files that are read at once. Unpacking one takes a single core.
const maxFiles = 8

// load reads the files, and the first rows of each pipe.
func (a *Archive) load(ctx context.Context, opts *Options) error {
	var files []*file
	for _, source := range a.tables.Sources {
		if source.Pipe() {
			p, err := openPipe(ctx, source, opts)
			if err != nil {
				return fmt.Errorf("%s: %w", source.Name, err)
			}
			a.pipes = append(a.pipes, p)
		} else {
			files = append(files, &file{Source: source, opts: opts, several: len(a.tables.Sources) > 1})
		}
	}
	width := max(1, min(runtime.GOMAXPROCS(0), maxFiles, len(files)))
	for _, f := range files {
		f.part = newPart(a.spool, openBytes/width, opts.Calendar)
	}
	defer func() { tell(opts.Notes, a.tables.Skipped, files) }()
	if err := eachFile(files, width, func(f *file) error { return f.read(ctx) }); err != nil {
		return err
	}
	// A file that leaves something open, as one day's dates may, has waited for those like it.
	proofs := map[string][]layout.Proof{}
	for _, f := range files {
		if f.layout != nil && !slices.Contains(proofs[f.layout.Signature()], f.layout.Proof()) {
			proofs[f.layout.Signature()] = append(proofs[f.layout.Signature()], f.layout.Proof())
		}
	}
	if err := eachFile(files, width, func(f *file) error { return f.resume(ctx, proofs) }); err != nil {
		return err
	}
	if len(a.pipes) == 0 && !slices.ContainsFunc(files, func(f *file) bool { return !f.empty }) {
		f := files[0]
		files = nil // the error says it all
		return fmt.Errorf("%s: %w", f.Name, layout.ErrNoRows)
	}
	chooseEdges(files)
	demoteQuotes(files)
	if err := eachFile(files, width, (*file).seal); err != nil {
		return err
	}
	noteCopies(files)
	noteLookalikes(files)
	err := noteHours(files)
	for _, f := range files {
		a.join(f.part)
	}
	return err
}

// eachFile returns the error of the first file in the list that has one, whichever is done first.
func eachFile(files []*file, width int, work func(*file) error) error {
	var group errgroup.Group
	var failed atomic.Bool
	group.SetLimit(width)
	errs := make([]error, len(files))
	for i, f := range files {
		if failed.Load() {
			break
		}
		group.Go(func() error {
			if errs[i] = work(f); errs[i] != nil {
				failed.Store(true)
			}
			return nil
		})
	}
	_ = group.Wait() // the errors are in errs
	for i, err := range errs {
		if errors.Is(err, context.Canceled) {
			return err
		} else if err != nil {
			return fmt.Errorf("%s: %w", files[i].Name, err)
		}
	}
	return nil
}

// demoteQuotes finds the quotes whose time a file of the same symbol's trades covers.
func demoteQuotes(files []*file) {
	trades := map[string][]*openSeries{}
	for _, f := range files {
		for symbol, s := range f.part.series {
			if f.layout.Kind != layout.Quotes {
				trades[symbol] = append(trades[symbol], s)
			}
		}
	}
	for _, f := range files {
		for _, symbol := range slices.Sorted(maps.Keys(f.part.series)) {
			s := f.part.series[symbol]
			covers := func(t *openSeries) bool { return t.first <= s.last && s.first <= t.last }
			if f.layout.Kind == layout.Quotes && slices.ContainsFunc(trades[symbol], covers) {
				f.demoted = append(f.demoted, symbol)
			}
		}
	}
}

// seal does to a file's ticks what had to wait until all of them were seen.
func (f *file) seal() error {
	var rises, falls int64
	for _, s := range f.part.series {
		rises, falls = rises+s.rises, falls+s.falls
	}
	if len(f.demoted) > 0 {
		f.note("its quotes do not count where another file has the symbol's trades")
	}
	newestFirst := falls > 2*rises
	for symbol, s := range f.part.series {
		var err error
		if newestFirst {
			err = f.part.spool.reverse(s.blocks)
		}
		if err == nil && f.layout.Kind == layout.Bars {
			s.sum, s.outside = 0, 0
			err = f.part.spool.rewrite(s.blocks, func(b *ingest.Batch) {
				toStarts(b.Ticks, f.edge)
				for _, t := range b.Ticks {
					if s.sum += fingerprint(t); !s.hours.open(t.Time) {
						s.outside++
					}
				}
			})
		}
		if _, demoted := slices.BinarySearch(f.demoted, symbol); err == nil && demoted {
			err = f.part.spool.rewrite(s.blocks, func(b *ingest.Batch) {
				b.Details = padded(b.Details, len(b.Ticks))
				for i := range b.Details {
					b.Details[i].Fault = ingest.NotTrade
				}
			})
		}
		if err != nil {
			return err
		}
	}
	return f.storeStrays()
}

// storeStrays counts the rows without a time at the end of their symbol's ticks,
// or, if they name none that has good rows, at the end of the file's first symbol.
func (f *file) storeStrays() error {
	for _, stray := range slices.SortedFunc(maps.Keys(f.strays), compareStrays) {
		s := f.part.series[stray.Symbol]
		if s == nil {
			s = f.part.series[f.symbol]
		}
		for n := f.strays[stray]; n > 0; n -= blockTicks {
			batch := faults(stray.Reason, s.last, min(n, blockTicks))
			if err := f.part.spool.finish(&s.blocks, &batch); err != nil {
				return err
			}
		}
		s.rows, s.sum = s.rows+int64(f.strays[stray]), s.sum+2*uint64(f.strays[stray])
	}
	return nil
}

func faults(reason ingest.Reason, time int64, n int) ingest.Batch {
	return ingest.Batch{Ticks: slices.Repeat([]ingest.Tick{{Time: time}}, n), Details: slices.Repeat([]ingest.Detail{{Fault: reason}}, n)}
}
