package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/sojourn/sojourn/ingest/wire"
)

// noPriceConditions are the sale conditions that set no price in a minute bar. So is B, an
// average price, on tapes A and B; on tape C it is a bunched trade, which does.
const noPriceConditions = "CGHIMNPQRUVWZ479"

type alpacaFeed struct {
	opts Options
	// history is the feed's name in REST, whose free plan refuses what is newer than delay.
	history string
	delay   time.Duration
}

// alpaca is Alpaca's US stocks, whose free plan allows 200 calls a minute.
func alpaca(opts Options) *venue {
	name := cmp.Or(opts.AlpacaFeed, "iex")
	a := alpacaFeed{opts: opts, history: name}
	if name == "delayed_sip" {
		a.history, a.delay = "sip", 15*time.Minute
	}
	v := &venue{
		streamURL: "wss://stream.data.alpaca.markets", restURL: "https://data.alpaca.markets",
		calendar: "XNYS", example: "AAPL", delay: a.delay, greets: true,
		rate: 3, burst: 15, tradesCost: 1, candleSpan: 10 * day,
		header: http.Header{"Apca-Api-Key-Id": {opts.AlpacaKey}, "Apca-Api-Secret-Key": {opts.AlpacaSecret}},
		spent: func(h http.Header) time.Time {
			if reset, err := strconv.ParseInt(h.Get("X-Ratelimit-Reset"), 10, 64); err == nil && cmp.Or(h.Get("X-Ratelimit-Remaining"), "0") == "0" {
				return time.Unix(reset, 0)
			}
			return time.Time{}
		},
		subscribe: func([]string) (string, []byte) { return "/v2/" + url.PathEscape(name), nil },
		parse:     a.parse, trades: a.trades, candles: a.candles,
	}
	if keys := opts.AlpacaKey + opts.AlpacaSecret; opts.AlpacaKey == "" || opts.AlpacaSecret == "" || strings.ContainsFunc(keys, func(r rune) bool { return r <= ' ' || r > '~' }) {
		v.needs = errors.New("alpaca needs its keys, each one word, in the variables APCA_API_KEY_ID and APCA_API_SECRET_KEY")
	}
	return v
}

func (a alpacaFeed) parse(message gjson.Result, f *frame) error {
	for _, m := range message.Array() {
		switch m.Get("T").Str {
		case "t":
			f.add(m.Get("S"), m.Get("i"), alpacaTrade(m, "", f.exclude))
		case "c":
			t, original := alpacaTrade(m, "c", f.exclude), alpacaTrade(m, "o", nil)
			t.amends, t.corrected = &original, true
			f.add(m.Get("S"), m.Get("oi"), t)
		case "x":
			original := alpacaTrade(m, "", nil)
			f.add(m.Get("S"), m.Get("i"), trade{Tick: original.Tick, void: true, amends: &original})
		case "success":
			if m.Get("msg").Str == "connected" {
				f.reply = encode(map[string]any{"action": "auth", "key": a.opts.AlpacaKey, "secret": a.opts.AlpacaSecret})
			} else if m.Get("msg").Str == "authenticated" {
				f.reply = encode(map[string]any{"action": "subscribe", "trades": f.symbols})
			}
		case "subscription":
			f.subscribed = true
		case "error":
			return alpacaError(m.Get("code").Int(), m.Get("msg").Str)
		default:
			f.unknown++
		}
	}
	return nil
}

func alpacaError(code int64, text string) error {
	switch code {
	case 400:
		return refusal{fmt.Errorf("it cannot read the subscription (%d %s); symbols are written like AAPL or BRK.B", code, text)}
	case 402, 411:
		return refusal{fmt.Errorf("it refuses the keys (%d %s); check APCA_API_KEY_ID and APCA_API_SECRET_KEY", code, text)}
	case 405, 409, 410:
		return refusal{fmt.Errorf("the account's plan does not allow this (%d %s); the free one has 30 symbols of --alpaca-feed iex", code, text)}
	case 406:
		return fmt.Errorf("the account has another connection, or a dead one that has yet to lapse (%d %s)", code, text)
	}
	return fmt.Errorf("it sent an error: %d %s", code, text)
}

// alpacaTrade reads the members whose names start with prefix, as a correction's do. An id is unique only within its exchange.
func alpacaTrade(m gjson.Result, prefix string, exclude []string) trade {
	t := trade{Tick: tick(m.Get("t"), m.Get(prefix+"p"), m.Get(prefix+"s")), id: wire.HashID(m.Get("x").Str + " " + m.Get(prefix+"i").String())}
	for _, condition := range m.Get(prefix + "c").Array() {
		code := condition.Str
		t.noPrice = t.noPrice || slices.Contains(exclude, code) || (len(code) == 1 && strings.Contains(noPriceConditions, code)) ||
			(code == "B" && m.Get("z").Str != "C")
	}
	return t
}

func (a alpacaFeed) trades(ctx context.Context, get getter, symbol string, g gap, keep func([]trade) error) error {
	// This clock may be behind the venue's, so an open gap ends a little ahead of it.
	end := time.Now().Add(cmp.Or(-a.delay, time.Minute))
	if g.Until != 0 && g.Until < end.UnixNano() {
		end = time.Unix(0, g.Until)
	}
	return a.pages(ctx, get, "trades", symbol, url.Values{}, time.Unix(0, g.Time), end, func(page gjson.Result) error {
		return keep(rows(page, func(m gjson.Result) trade {
			t, update := alpacaTrade(m, "", g.exclude), m.Get("u").Str
			t.void, t.corrected = update == "canceled" || update == "incorrect", update == "corrected"
			return t
		}))
	})
}

func (a alpacaFeed) candles(ctx context.Context, get getter, symbol string, from, to time.Time) (all []candle, err error) {
	err = a.pages(ctx, get, "bars", symbol, url.Values{"timeframe": {"1Min"}}, from, to.Add(-time.Second), func(page gjson.Result) error {
		all = append(all, rows(page, func(m gjson.Result) candle {
			t := tick(m.Get("t"), m.Get("c"), m.Get("v"))
			return candle{t.Time, number(m.Get("o")), number(m.Get("h")), number(m.Get("l")), t.Price, t.Size, m.Get("n").Int()}
		})...)
		return nil
	})
	return all, err
}

// pages follows the tokens to the end, since a short page need not be the last.
func (a alpacaFeed) pages(ctx context.Context, get getter, kind, symbol string, query url.Values, from, to time.Time, visit func(gjson.Result) error) error {
	if to.Before(from) {
		return nil
	}
	query.Set("symbols", symbol)
	query.Set("feed", a.history)
	query.Set("limit", "10000")
	query.Set("start", from.UTC().Format(time.RFC3339Nano))
	query.Set("end", to.UTC().Format(time.RFC3339Nano))
	for {
		answer, err := get(ctx, "/v2/stocks/"+kind, query)
		if err != nil {
			return err
		}
		token := answer.Get("next_page_token").Str
		if err := visit(answer.Get(kind + "." + gjson.Escape(symbol))); err != nil || token == "" || token == query.Get("page_token") {
			return err
		}
		query.Set("page_token", token)
	}
}
