package layout

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/replay/archive/internal/cell"
	"github.com/sojourn/sojourn/replay/archive/internal/table"
)

// MaxQuoted is the number of a chunk's bad rows whose text is kept.
const MaxQuoted = 10

// Rows is what one chunk holds. It is valid until the parser's next chunk.
type Rows struct {
	// Groups holds the rows that have a symbol and a time, and Strays counts the others.
	Groups []Group
	Strays map[Stray]int
	// Good and Bad count the rows that could and could not be read. Quotes are among the good.
	Good, Bad, Quotes int
	// Quoted holds the first bad rows. Its lines count from the chunk's start, and Lines is their number.
	Quoted []BadRow
	Lines  int
	// Repeated counts the stamps in an hour that the clock showed twice.
	Repeated int
	// Recoded, if it is set, is a symbol that was not UTF-8.
	Recoded string
	// Fatal, if it is set, is a row that shows that the layout is wrong. The chunk was read up to it.
	Fatal *BadRow
}

// A Group is one symbol's rows, in the table's order.
type Group struct {
	Symbol string
	ingest.Batch
}

// A Stray is a kind of row that has no place in time. Its symbol may be empty or garbage.
type Stray struct {
	Symbol string
	Reason ingest.Reason
}

// A BadRow is a line and what is wrong with it.
type BadRow struct {
	Line    int
	Problem string
}

// A Parser reads chunks of one table. Several can work on a table at once.
type Parser struct {
	*Layout
	symbols
	scanner      table.Scanner
	stamps       cell.Stamps
	trials       [cell.Orders]cell.Stamps
	hasFractions bool
	midnight     int64
	lastDate     []byte
	excluded     map[string]bool

	rows Rows
}

// NewParser returns a parser for a layout that has been decided.
func (l *Layout) NewParser() *Parser {
	p := &Parser{
		Layout: l, scanner: table.Scanner{Dialect: l.dialect},
		stamps:       cell.Stamps{Order: l.order, Undated: l.timing == clocked},
		hasFractions: l.has(secondRole) || l.has(milliRole) || l.has(microRole) || l.has(nanoRole),
		excluded:     map[string]bool{},
	}
	for o := range cell.Orders {
		p.trials[o].Order = o
	}
	return p
}

// Parse reads a chunk of whole lines, using the memory of b.
func (p *Parser) Parse(chunk []byte, b *Buffers) *Rows {
	p.rows = Rows{}
	b.reset(p)
	plain := p.Kind == Trades && !p.has(bidRole) && !p.has(idRole) && !p.has(typeRole) && !p.has(suspiciousRole) &&
		(!p.has(conditionsRole) || len(p.opts.Exclude) == 0)
	for p.scanner.Reset(chunk); p.rows.Fatal == nil && p.scanner.Scan(); {
		if !plain || !p.familiar(b) {
			p.read(b)
		}
	}
	p.rows.Lines, p.rows.Groups = p.scanner.Lines, b.groups()
	p.rows.Good += len(b.flat.Ticks)
	for _, zone := range p.zones {
		p.rows.Repeated, zone.Repeated = p.rows.Repeated+zone.Repeated, 0
	}
	return &p.rows
}

// familiar takes a trade whose symbol, price and size have each been in a good row before.
func (p *Parser) familiar(b *Buffers) bool {
	row, symbol, t, ok := p.scanner.Cells, p.fixed, ingest.Tick{}, true
	if len(row) != p.dialect.Width {
		return false
	}
	if at := p.at[symbolRole]; at >= 0 {
		if symbol, ok = b.symbolMemo.get(keyOf(row[at])); !ok {
			symbol = p.symbolOf(row)
		}
	}
	if t.Price, ok = b.priceMemo.get(keyOf(row[p.at[priceRole]])); !ok || symbol == nil || symbol.calendar == nil {
		return false
	}
	if at := p.at[sizeRole]; at >= 0 {
		if t.Size, ok = b.sizeMemo.get(keyOf(row[at])); !ok {
			return false
		}
	}
	var stamp cell.Stamp
	if p.timing == stamped && !p.hasFractions {
		stamp, ok = p.stamps.Read(row[p.at[timeRole]])
	} else {
		stamp, ok = p.stamp(row)
	}
	// The days at the ends are left to the full checks, since a zone may move a stamp past them.
	if !ok || stamp.Time < ingest.MinTime+cell.Day || stamp.Time >= ingest.MaxTime-cell.Day {
		return false
	}
	if t.Time = stamp.Time; !stamp.Zoned {
		t.Time = symbol.zone.Instant(t.Time)
	}
	if b.flat.Ticks = append(b.flat.Ticks, t); len(b.flat.Details) > 0 {
		b.flat.Details = append(b.flat.Details, ingest.Detail{})
	}
	b.note(symbol)
	return true
}

// read takes any row.
func (p *Parser) read(b *Buffers) {
	row, ok := p.cells()
	if !ok {
		p.stray(row, ingest.Malformed)
		return
	}
	stamp, ok := p.stamp(row)
	if !ok {
		p.stray(row, ingest.BadTime)
		return
	}
	symbol := p.symbolOf(row)
	if symbol.calendar == nil {
		p.stray(row, ingest.BadSymbol)
		return
	}
	if !stamp.Zoned {
		stamp.Time = symbol.zone.Instant(stamp.Time)
	}
	t, d := p.tick(row, stamp.Time)
	b.flat.Append(t, d)
	if b.note(symbol); d.Fault != 0 || p.Kind != Trades {
		return
	}
	if b.priceMemo.put(keyOf(row[p.at[priceRole]]), t.Price); p.has(sizeRole) {
		b.sizeMemo.put(keyOf(row[p.at[sizeRole]]), t.Size)
	}
	if p.has(symbolRole) {
		b.symbolMemo.put(keyOf(row[p.at[symbolRole]]), symbol)
	}
}

// cells returns the row at the table's width, or false if it lacks cells or has too many.
func (p *Parser) cells() ([][]byte, bool) {
	row, width := p.scanner.Cells, p.dialect.Width
	if len(row) >= width {
		return row, !slices.ContainsFunc(row[width:], isFilled)
	}
	if len(row) < p.needed {
		return row, false
	}
	p.scanner.Cells = append(p.scanner.Cells, make([][]byte, width-len(row))...)
	return p.scanner.Cells, true
}

func isFilled(b []byte) bool { return len(cell.Trim(b)) > 0 }

// tick reads all of a row but its time and symbol, and counts it.
func (p *Parser) tick(row [][]byte, time int64) (t ingest.Tick, d ingest.Detail) {
	t.Time = time
	if p.Kind == Quotes {
		if bid, ask := p.price(row, bidRole), p.price(row, askRole); bid > 0 && ask > 0 {
			t.Price = midpoint(bid, ask)
		}
	} else {
		t.Price = p.price(row, priceRole)
	}
	if p.has(sizeRole) {
		var ok bool
		if t.Size, ok = cell.Number(row[p.at[sizeRole]], p.decimal); !ok && isFilled(row[p.at[sizeRole]]) {
			t.Size = -1
		}
	}
	if p.Kind == Bars {
		d.Trades, d.Open, d.High, d.Low = 1, p.price(row, openRole), p.price(row, highRole), p.price(row, lowRole)
		if p.has(tradesRole) {
			if count, ok := whole(row[p.at[tradesRole]]); ok {
				d.Trades = int64(max(1, count))
			}
		}
	} else if p.has(idRole) {
		if id := cell.Trim(row[p.at[idRole]]); len(id) > 0 {
			d.ID = xxh3.Hash(id) | 1 // as wire.HashID, without a copy
		}
	}
	if p.Kind == Trades && p.isQuote(row) {
		d.Fault = ingest.NotTrade
		p.rows.Quotes++
	} else if d.Fault = ingest.Check(t, d); d.Fault != 0 {
		p.bad(d.Fault, "")
		p.rows.Good-- // it is among the ticks, which Parse adds
	} else if p.isExcluded(row) {
		d.Fault = ingest.Condition
	}
	return t, d
}

// midpoint drops the binary noise that halving a sum of two decimals leaves.
func midpoint(bid, ask float64) float64 {
	mid := (bid + ask) / 2
	if rounded := math.Round(mid*1e9) / 1e9; math.Abs(rounded-mid) <= 1e-15*mid {
		return rounded
	}
	return mid
}

// price returns 0 for a cell that is not a number.
func (p *Parser) price(row [][]byte, r role) float64 {
	if price, ok := cell.Number(row[p.at[r]], p.decimal); ok {
		return price / p.scale
	}
	return 0
}

var quoteWords = strings.Fields("quote quotes q bid ask offer best_bid best_ask bestbid bestask bbo nbbo denaro lettera")

// isQuote reports whether the row's type says so, or it has a bid or an ask and nothing traded.
func (p *Parser) isQuote(row [][]byte) bool {
	if p.has(typeRole) {
		kind := cell.Trim(row[p.at[typeRole]])
		if slices.ContainsFunc(quoteWords, func(w string) bool { return len(w) == len(kind) && bytes.EqualFold(kind, []byte(w)) }) {
			return true
		}
	}
	if !p.has(bidRole) {
		return false
	}
	none := func(r role) bool {
		value, ok := cell.Number(row[p.at[r]], '.')
		return value == 0 && (ok || !hasDigit(row[p.at[r]]))
	}
	return !p.has(priceRole) || ((none(priceRole) || (p.has(sizeRole) && none(sizeRole))) && (!none(bidRole) || !none(askRole)))
}

func (p *Parser) isExcluded(row [][]byte) bool {
	if p.has(suspiciousRole) {
		if flag := cell.Trim(row[p.at[suspiciousRole]]); string(flag) == "1" || bytes.EqualFold(flag, []byte("true")) {
			return true
		}
	}
	if !p.has(conditionsRole) || len(p.opts.Exclude) == 0 {
		return false
	}
	const remembered = 4096
	codes := row[p.at[conditionsRole]]
	excluded, known := p.excluded[string(codes)]
	if !known {
		if excluded = wire.Excluded(cell.Text(codes), p.opts.Exclude); len(p.excluded) < remembered {
			p.excluded[string(codes)] = excluded
		}
	}
	return excluded
}
