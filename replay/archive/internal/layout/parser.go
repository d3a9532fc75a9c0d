package layout

import (
	"bytes"
	"errors"
	"fmt"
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
	b.reset()
	plain := p.Kind == Trades && p.scale == 1 && !p.has(bidRole) && !p.has(idRole) && !p.has(typeRole) && !p.has(suspiciousRole) &&
		(!p.has(conditionsRole) || len(p.opts.Exclude) == 0)
	priceAt, sizeAt, width := p.at[priceRole], p.at[sizeRole], p.dialect.Width
	for p.scanner.Reset(chunk); p.rows.Fatal == nil && p.scanner.Scan(); {
		row, ok := p.scanner.Cells, true
		if len(row) != width {
			if row, ok = p.cells(); !ok {
				p.stray(row, ingest.Malformed)
				continue
			}
		}
		stamp, ok := p.stamp(row)
		if !ok {
			p.stray(row, ingest.BadTime)
			continue
		}
		symbol := p.symbolOf(row)
		if symbol.calendar == nil {
			p.stray(row, ingest.BadSymbol)
			continue
		}
		t := ingest.Tick{Time: stamp.Time}
		if !stamp.Zoned {
			t.Time = symbol.zone.Instant(t.Time)
		}
		if plain {
			sized := true
			if t.Price, ok = cell.Number(row[priceAt], p.decimal); sizeAt >= 0 {
				t.Size, sized = cell.Number(row[sizeAt], p.decimal)
			}
			if ok && sized && t.Valid() && len(b.flat.Details) == 0 {
				b.flat.Ticks = append(b.flat.Ticks, t)
				b.note(symbol)
				p.rows.Good++
				continue
			}
		}
		b.flat.Append(p.tick(row, t.Time))
		b.note(symbol)
	}
	p.rows.Lines, p.rows.Groups = p.scanner.Lines, b.groups()
	for _, zone := range p.zones {
		p.rows.Repeated, zone.Repeated = p.rows.Repeated+zone.Repeated, 0
	}
	return &p.rows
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
		return t, d
	} else if p.isExcluded(row) {
		d.Fault = ingest.Condition
	}
	p.rows.Good++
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

func (p *Parser) bad(reason ingest.Reason, detail string) {
	if p.rows.Bad++; len(p.rows.Quoted) < MaxQuoted {
		p.rows.Quoted = append(p.rows.Quoted, BadRow{p.scanner.Lines, fmt.Sprintf("%v%s in %.200q", reason, detail, cell.Text(p.scanner.Row()))})
	}
}

// stray deals with a row that has no place in time. It may be no row of data at all.
func (p *Parser) stray(row [][]byte, reason ingest.Reason) {
	text := cell.Text(p.scanner.Row())
	if strings.Trim(text, ",;|\t\" -=+") == "" || text[0] == '#' || isComment(p.scanner.Row()) || text == cell.Text([]byte(p.header)) {
		return
	}
	if isWords(row) && len(p.opts.Columns) == 0 && p.dialect.Separator != 0 {
		// Files that were joined end to end repeat their header.
		if other, err := assign(texts(row), ownNames(p.opts.Fields)); !errors.Is(err, errNoTime) && !errors.Is(err, errNoPrice) {
			if own, _ := assign(p.names, ownNames(p.opts.Fields)); own.at != other.at {
				p.rows.Fatal = &BadRow{p.scanner.Lines, fmt.Sprintf("the header changes to %.200q; give each layout a file of its own", text)}
			}
			return
		}
	}
	if reason == ingest.BadTime && !p.evidence.dates.given {
		if _, ok := p.timeIn(row, p.order); !ok && inSomeOrder(func(o cell.Order) bool {
			_, ok := p.timeIn(row, o)
			return ok && o != cell.YMD
		}) {
			p.rows.Fatal = &BadRow{p.scanner.Lines, fmt.Sprintf(
				"the date in %.200q is not in the order of the others, %s; if it is a bad row, give --date-order", text, cell.OrderNames[p.order])}
			return
		}
	}
	detail, key := "", Stray{p.symbol, reason}
	if reason == ingest.Malformed && len(row) > 0 {
		detail = fmt.Sprintf(" (%d cells, not %d)", len(row), p.dialect.Width)
	}
	if at := p.at[symbolRole]; at >= 0 && at < len(row) && p.opts.Symbol == "" {
		key.Symbol = cell.Text(row[at])
	}
	if p.bad(reason, detail); p.rows.Strays == nil {
		p.rows.Strays = map[Stray]int{}
	}
	p.rows.Strays[key]++
}
