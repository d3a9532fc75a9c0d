package source

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/tidwall/gjson"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
)

// maxSymbols is the most that one connection carries, which is Binance's limit.
const maxSymbols = 1024

// venues has a line for each venue's file.
var venues = map[string]func(Options) *venue{"alpaca": alpaca, "binance": binance, "coinbase": coinbase}

// A venue is all that differs between vendors.
type venue struct {
	streamURL, restURL string
	calendar, example  string
	// delay is how far the feed runs behind the clock.
	delay time.Duration
	// numbered says that a symbol's trades have consecutive ids and are never amended.
	// heartbeats says that frames come each second, so that a pong is no sign of life.
	numbered, heartbeats bool
	// needs says what the options lack.
	needs error

	// REST allows rate calls for candles a second, in bursts of burst. A call for trades counts as tradesCost of them.
	rate              float64
	burst, tradesCost int
	// candleSpan is the most that one call of candles covers.
	candleSpan time.Duration
	header     http.Header
	// spent, if set, reads from an answer's header when the allowance will be back, or returns the zero time while some is left.
	spent func(http.Header) time.Time

	// subscribe returns the stream's path, and any message to send first. Without
	// either a message or a greeting from the venue, the path is the subscription.
	subscribe func(symbols []string) (path string, message []byte)
	greets    bool
	// parse adds what a frame says to f. An error ends the connection.
	parse func(message gjson.Result, f *frame) error
	// trades passes each page of a gap's trades to keep, in any order and with any others, until keep fails.
	trades func(ctx context.Context, get getter, symbol string, g gap, keep func([]trade) error) error
	// candles returns at least the minutes that start in [from, to), in any order.
	candles func(ctx context.Context, get getter, symbol string, from, to time.Time) ([]candle, error)
}

// A getter makes a REST call, within the rate limit and until it is answered, and returns the array or object that it gives.
type getter func(ctx context.Context, path string, query url.Values) (gjson.Result, error)

// A trade is one report of a venue.
type trade struct {
	ingest.Tick
	id uint64
	// amends is the trade that this one corrects or, if this one is void, cancels.
	amends *trade
	// noPrice says that its conditions set no price, and void that it does not stand.
	noPrice, void bool
	// corrected says that it stands for another, and refilled that it came from REST.
	corrected, refilled bool
}

// sound reports whether the trade can be placed, and has a price unless it is void.
func (t trade) sound() bool {
	return t.Time != 0 && (t.void || ingest.Check(t.Tick, ingest.Detail{}) == 0)
}

// A candle is a minute bar, stamped at its start.
type candle struct {
	start                          int64
	open, high, low, close, volume float64
	trades                         int64
}

// A frame gathers what one message of the stream says.
type frame struct {
	symbols []string
	exclude []string

	trades []symbolTrade
	// beats holds, for each heartbeat, the id of its symbol's latest trade.
	beats []symbolTrade
	// subscribed says that trades follow from here on, and reply is to be sent back.
	subscribed bool
	reply      []byte
	// unknown counts the parts that are of no known type, and unreadable those that may have been trades.
	unknown, unreadable int
}

type symbolTrade struct {
	symbol string
	trade
}

// add takes a trade that has an id, or counts it as unreadable.
func (f *frame) add(symbol, id gjson.Result, t trade) {
	if !t.sound() || symbol.Str == "" || id.Raw == "" {
		f.unreadable++
		return
	}
	f.trades = append(f.trades, symbolTrade{symbol.Str, t})
}

// read parses a message. The standard library validates it, since it bounds the nesting.
func (f *frame) read(v *venue, message []byte) error {
	*f = frame{symbols: f.symbols, exclude: f.exclude, trades: f.trades[:0], beats: f.beats[:0]}
	if !json.Valid(message) {
		f.unreadable++
		return nil
	}
	return v.parse(gjson.ParseBytes(message), f)
}

// A refusal is an answer that asking again will not change.
type refusal struct{ error }

func isRefusal(err error) bool {
	_, refused := errors.AsType[refusal](err)
	return refused
}

// tick reads a trade's members. What cannot be read is left at a value that [trade.sound] rejects.
func tick(stamp, price, size gjson.Result) (t ingest.Tick) {
	if at, ok := wire.ParseTime(stamp.String(), time.UTC); ok {
		t.Time = at
	}
	t.Price, t.Size = number(price), number(size)
	return t
}

// number returns a number that may be written as a string, or -1.
func number(value gjson.Result) float64 {
	if value.Type == gjson.Number {
		return value.Num
	}
	if x, err := strconv.ParseFloat(value.Str, 64); err == nil {
		return x
	}
	return -1
}

// tradeNumber returns a consecutive id, and no value for one that is not.
func tradeNumber(value gjson.Result) (uint64, gjson.Result) {
	id, err := strconv.ParseUint(value.String(), 10, 62)
	if err != nil {
		return 0, gjson.Result{}
	}
	return id, value
}

// rows converts the elements of an array.
func rows[T any](array gjson.Result, convert func(gjson.Result) T) (all []T) {
	for _, row := range array.Array() {
		all = append(all, convert(row))
	}
	return all
}

func encode(message map[string]any) []byte {
	data, _ := json.Marshal(message) // it holds only strings and lists of them
	return data
}
