package source

import (
	"context"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

// coinbase is Coinbase Exchange, whose REST allows an address 10 calls a second and 300 candles a call.
func coinbase(Options) *venue {
	return &venue{
		streamURL: "wss://ws-feed.exchange.coinbase.com", restURL: "https://api.exchange.coinbase.com",
		calendar: "24x7", example: "BTC-USD", numbered: true, heartbeats: true,
		rate: 9, burst: 1, tradesCost: 1, candleSpan: 300 * time.Minute,
		subscribe: func(symbols []string) (string, []byte) {
			return "/", encode(map[string]any{"type": "subscribe", "product_ids": symbols, "channels": []string{"matches", "heartbeat"}})
		},
		parse: parseCoinbase, trades: coinbaseTrades, candles: coinbaseCandles,
	}
}

func parseCoinbase(m gjson.Result, f *frame) error {
	switch m.Get("type").Str {
	case "match", "last_match":
		t, id := coinbaseTrade(m)
		f.add(m.Get("product_id"), id, t)
	case "heartbeat":
		if id, _ := tradeNumber(m.Get("last_trade_id")); id != 0 {
			f.beats = append(f.beats, symbolTrade{m.Get("product_id").Str, trade{id: id}})
		}
	case "subscriptions":
		f.subscribed = true
	case "error":
		text := strings.TrimSuffix(m.Get("message").Str+": "+m.Get("reason").Str, ": ")
		if lower := strings.ToLower(text); strings.Contains(lower, "product") || strings.Contains(lower, "delisted") {
			return refusal{fmt.Errorf("a symbol is unknown (%s); they are written like BTC-USD", text)}
		}
		return fmt.Errorf("it sent an error: %s", text)
	default:
		f.unknown++
	}
	return nil
}

func coinbaseTrade(m gjson.Result) (trade, gjson.Result) {
	id, given := tradeNumber(m.Get("trade_id"))
	return trade{Tick: tick(m.Get("time"), m.Get("price"), m.Get("size")), id: id}, given
}

// coinbaseTrades walks back from the gap's newer edge, since there is no query by time.
func coinbaseTrades(ctx context.Context, get getter, symbol string, g gap, keep func([]trade) error) error {
	for before := g.Before; ; {
		query := url.Values{"limit": {"1000"}}
		if before != 0 {
			query.Set("after", strconv.FormatUint(before, 10))
			query.Set("limit", strconv.FormatUint(min(1000, before-g.Next), 10))
		}
		answer, err := get(ctx, "/products/"+url.PathEscape(symbol)+"/trades", query)
		if err != nil {
			return err
		}
		var oldest trade
		page := rows(answer, func(m gjson.Result) trade {
			t, _ := coinbaseTrade(m)
			if t.id != 0 && t.Time != 0 && (oldest.id == 0 || t.id < oldest.id) {
				oldest = t
			}
			return t
		})
		if err := keep(page); err != nil || oldest.id <= max(1, g.Next) || (before != 0 && oldest.id >= before) || (g.Next == 0 && oldest.Time < g.Time) {
			return err
		}
		before = oldest.id
	}
}

func coinbaseCandles(ctx context.Context, get getter, symbol string, from, to time.Time) ([]candle, error) {
	answer, err := get(ctx, "/products/"+url.PathEscape(symbol)+"/candles", url.Values{
		"granularity": {"60"}, "start": {from.Format(time.RFC3339)}, "end": {to.Add(-time.Minute).Format(time.RFC3339)},
	})
	return rows(answer, func(row gjson.Result) candle {
		t := tick(row.Get("0"), row.Get("4"), row.Get("5"))
		return candle{start: t.Time, low: number(row.Get("1")), high: number(row.Get("2")), open: number(row.Get("3")), close: t.Price, volume: t.Size}
	}), err
}
