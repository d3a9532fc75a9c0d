package archive

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/replay/archive/internal/layout"
)

// instruments holds, for each symbol that has qualifiers such as a strike, the names that they make of it.
type instruments map[string]map[string]bool

func (all instruments) add(bases map[string]string) {
	for name, base := range bases {
		if all[base] == nil {
			all[base] = map[string]bool{}
		}
		all[base][name] = true
	}
}

// dropQualifiers gives its plain name back to a symbol that has turned out to be a single instrument.
func dropQualifiers(files []*file) {
	all := instruments{}
	for _, f := range files {
		all.add(f.bases)
	}
	told := false
	for _, f := range files {
		for _, name := range slices.Sorted(maps.Keys(f.bases)) {
			if base := f.bases[name]; len(all[base]) == 1 {
				f.rename(name, base)
			} else if !told {
				told = true
				f.noteInstruments(base, all[base])
			}
		}
	}
}

func (f *file) noteInstruments(base string, names map[string]bool) {
	f.note("%s is several instruments, which differ in %s; each is a symbol of its own: %s",
		base, f.layout.Qualifiers(), some(slices.Sorted(maps.Keys(names))))
}

func (f *file) rename(from, to string) {
	s := f.part.series[from]
	delete(f.part.series, from)
	if f.part.series[to] = s; f.symbol == from {
		f.symbol = to
	}
	for _, c := range f.cancels {
		if c.Symbol == from {
			c.Symbol = to
		}
	}
}

const (
	// A symbol's prices are looked at for levels in levelWindows windows of levelTicks, and at most levelSymbols symbols are.
	levelTicks   = 64
	levelWindows = 4
	levelSymbols = 64
)

// twoLevels returns two prices that a window's trades keep leaping between, while they move far less at each.
func twoLevels(prices []float64) (low, high float64, found bool) {
	sorted := slices.Sorted(slices.Values(prices))
	for i := max(2, len(sorted)/8); i <= len(sorted)-max(2, len(sorted)/8); i++ {
		if low == 0 || sorted[i]/sorted[i-1] > high/low {
			low, high = sorted[i-1], sorted[i]
		}
	}
	var latest [2]float64
	var moves []float64
	leaps := 0
	for i, price := range prices {
		side := 0
		if price > low {
			side = 1
		}
		if i > 0 && latest[side] != prices[i-1] {
			leaps++
		}
		if latest[side] != 0 && latest[side] != price {
			moves = append(moves, math.Abs(math.Log(price/latest[side])))
		}
		latest[side] = price
	}
	slices.Sort(moves)
	return low, high, low > 0 && leaps >= max(4, len(prices)/8) && len(moves) >= 2 && layout.AreLevels(math.Log(high/low), moves[len(moves)/2])
}

// noteLevels warns of the first symbol whose trades, now in order, look like those of several instruments.
func (a *Archive) noteLevels(files []*file) error {
	var batch ingest.Batch
	symbols := a.Symbols()
	for i := 0; i < len(symbols); i += 1 + len(symbols)/levelSymbols {
		blocks := a.series[symbols[i]].blocks
		if len(blocks) == 0 {
			continue
		}
		if err := a.spool.load(&batch, blocks[len(blocks)/2]); err != nil {
			return err
		}
		if warning := levelWarning(symbols[i], batch); warning != "" {
			for _, f := range files {
				if f.part.series[symbols[i]] != nil {
					f.note("%s", warning)
					return nil
				}
			}
		}
	}
	return nil
}

// levelWarning returns a warning if most of a batch's windows have two levels.
func levelWarning(symbol string, batch ingest.Batch) (warning string) {
	windows, mixed := 0, 0
	for from := 0; from < len(batch.Ticks); from += max(levelTicks, len(batch.Ticks)/levelWindows) {
		var prices []float64
		for i := from; i < len(batch.Ticks) && len(prices) < levelTicks; i++ {
			if batch.Detail(i).Fault == 0 && batch.Ticks[i].Price > 0 {
				prices = append(prices, batch.Ticks[i].Price)
			}
		}
		windows++
		if low, high, found := twoLevels(prices); found {
			mixed++
			warning = fmt.Sprintf("the prices of %s keep leaping between about %g and %g, as if several instruments were mixed under one symbol; "+
				"if a column tells them apart, call it symbol in --columns", symbol, low, high)
		}
	}
	if 2*mixed < windows {
		return ""
	}
	return warning
}
