package sourcetest

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"

	"github.com/coder/websocket"
)

var coinbase = protocol{
	rate: 10, burst: 15, weight: func(*http.Request) float64 { return 1 },
	open: openCoinbase, rest: coinbaseREST,
	frame: func(symbol string, t Trade) []byte { return coinbaseMatch("match", symbol, t) },
	heartbeat: func(symbol string, lastID uint64) []byte {
		return marshal(object{"type": "heartbeat", "last_trade_id": lastID, "sequence": 13 * lastID, "product_id": symbol, "time": time.Now().UTC()})
	},
}

func coinbaseMatch(kind, symbol string, t Trade) []byte {
	return fmt.Appendf(nil, `{"type":%q,"trade_id":%d,"maker_order_id":"00000000-0000-4000-8000-000000000001",`+
		`"taker_order_id":"00000000-0000-4000-8000-000000000002","side":"sell","size":"%v","price":"%v","product_id":%q,"sequence":%d,"time":%q}`,
		kind, t.ID, t.Size, t.Price, symbol, 13*t.ID, t.Time.UTC().Format(time.RFC3339Nano))
}

func (v *Venue) knows(symbol string) bool {
	defer v.lock()()
	return v.lastID[symbol] != 0
}

func (v *Venue) lastTrade(symbol string) []Trade {
	defer v.lock()()
	return slices.Clone(v.trades[symbol][max(0, len(v.trades[symbol])-1):])
}

func openCoinbase(ctx context.Context, v *Venue, socket *websocket.Conn, _ *http.Request) []string {
	request := receive[struct {
		Type     string
		Products []string `json:"product_ids"`
		Channels []string
	}](ctx, socket)
	if request.Type != "subscribe" || !slices.Contains(request.Channels, "matches") {
		return nil
	}
	for _, symbol := range request.Products {
		if !v.knows(symbol) {
			send(ctx, socket, object{"type": "error", "message": "Failed to subscribe", "reason": symbol + " is not a valid product"})
			return nil
		}
	}
	send(ctx, socket, object{"type": "subscriptions", "channels": []object{{"name": "matches", "product_ids": request.Products}}})
	for _, symbol := range request.Products {
		for _, t := range v.lastTrade(symbol) {
			_ = socket.Write(ctx, websocket.MessageText, coinbaseMatch("last_match", symbol, t)) // the next read fails too
		}
	}
	return request.Products
}

func coinbaseREST(v *Venue, r *http.Request) (int, any) {
	symbol, kind, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/products/"), "/")
	query, rows := r.URL.Query(), []any{}
	switch {
	case v.lastID[symbol] == 0:
		return http.StatusNotFound, object{"message": "NotFound"}
	case kind == "trades":
		all := v.visible(symbol, time.Time{}, time.Time{})
		if after, err := strconv.ParseUint(query.Get("after"), 10, 64); err == nil {
			all = all[:sort.Search(len(all), func(i int) bool { return all[i].ID >= after })]
		}
		limit, _ := strconv.Atoi(query.Get("limit"))
		if limit < 1 || limit > 1000 {
			v.breach("a call asked for %d trades", limit)
			return http.StatusBadRequest, object{"message": "Invalid limit"}
		}
		for _, t := range slices.Backward(all[max(0, len(all)-limit):]) {
			rows = append(rows, object{"trade_id": t.ID, "price": fmt.Sprintf("%.8f", t.Price), "size": fmt.Sprintf("%.8f", t.Size), "time": t.Time.UTC()})
		}
	default:
		start, _ := time.Parse(time.RFC3339, query.Get("start"))
		end, _ := time.Parse(time.RFC3339, query.Get("end"))
		if start.IsZero() || end.Before(start) || end.Sub(start) >= 300*time.Minute || query.Get("granularity") != "60" {
			v.breach("a call asked for the candles of %v", query)
			return http.StatusBadRequest, object{"message": "granularity too small for the requested time range"}
		}
		// The vendor may add candles from before the start.
		for _, c := range slices.Backward(v.candles(symbol, start.Add(-time.Minute), end.Add(1))) {
			rows = append(rows, []float64{float64(c.Start.Unix()), c.Low, c.High, c.Open, c.Close, c.Volume})
		}
	}
	return http.StatusOK, rows
}
