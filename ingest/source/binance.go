package source

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

// binance is Binance spot, on its hosts for market data alone. An address may spend
// a weight of 6,000 a minute, at 2 for a call for candles and 4 for one for trades.
func binance(Options) *venue {
	return &venue{
		streamURL: "wss://data-stream.binance.vision", restURL: "https://data-api.binance.vision",
		calendar: "24x7", example: "BTCUSDT", numbered: true,
		rate: 30, burst: 2, tradesCost: 2, candleSpan: 1000 * time.Minute,
		spent: func(h http.Header) time.Time {
			// Other programs on this address spend from the same allowance.
			if used, _ := strconv.Atoi(h.Get("X-Mbx-Used-Weight-1m")); used < 5800 {
				return time.Time{}
			}
			return time.Now().Truncate(time.Minute).Add(time.Minute + time.Second)
		},
		subscribe: func(symbols []string) (string, []byte) {
			var streams []string
			for _, symbol := range symbols {
				streams = append(streams, url.QueryEscape(strings.ToLower(symbol))+"@aggTrade")
			}
			return "/stream?streams=" + strings.Join(streams, "/"), nil
		},
		parse: parseBinance, trades: binanceTrades, candles: binanceCandles,
	}
}

func parseBinance(m gjson.Result, f *frame) error {
	if data := m.Get("data"); data.IsObject() {
		m = data
	}
	switch event := m.Get("e").Str; {
	case event == "aggTrade":
		t, id := binanceTrade(m)
		f.add(m.Get("s"), id, t)
	case event == "serverShutdown":
		return errors.New("its server is shutting down")
	case m.Get("code").Exists() && m.Get("msg").Exists():
		return fmt.Errorf("it sent an error: %s", m.Get("msg").Str)
	default:
		f.unknown++
	}
	return nil
}

func binanceTrade(m gjson.Result) (trade, gjson.Result) {
	id, given := tradeNumber(m.Get("a"))
	t := trade{Tick: tick(m.Get("T"), m.Get("p"), m.Get("q")), id: id}
	t.void = t.Price == 0
	return t, given
}

func binanceTrades(ctx context.Context, get getter, symbol string, g gap, keep func([]trade) error) error {
	const limit = 1000
	for next := g.Next; ; {
		query := url.Values{"symbol": {symbol}, "limit": {strconv.Itoa(limit)}}
		if next != 0 {
			query.Set("fromId", strconv.FormatUint(next, 10))
		} else {
			query.Set("startTime", strconv.FormatInt(g.Time/1e6, 10))
		}
		answer, err := get(ctx, "/api/v3/aggTrades", query)
		if err != nil {
			return err
		}
		asked := next
		page := rows(answer, func(m gjson.Result) trade {
			t, _ := binanceTrade(m)
			next = max(next, t.id+1)
			return t
		})
		// Only the present ends an open gap, and a short page has reached it.
		if err := keep(page); err != nil || next == asked || (g.Before != 0 && next >= g.Before) || (g.Before == 0 && len(page) < limit) {
			return err
		}
	}
}

func binanceCandles(ctx context.Context, get getter, symbol string, from, to time.Time) ([]candle, error) {
	answer, err := get(ctx, "/api/v3/klines", url.Values{
		"symbol": {symbol}, "interval": {"1m"}, "limit": {"1000"},
		"startTime": {strconv.FormatInt(from.UnixMilli(), 10)}, "endTime": {strconv.FormatInt(to.UnixMilli()-1, 10)},
	})
	return rows(answer, func(row gjson.Result) candle {
		t := tick(row.Get("0"), row.Get("4"), row.Get("5"))
		return candle{t.Time, number(row.Get("1")), number(row.Get("2")), number(row.Get("3")), t.Price, t.Size, row.Get("8").Int()}
	}), err
}
