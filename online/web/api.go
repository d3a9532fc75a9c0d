package web

import (
	"context"
	"encoding/json"
	"errors"
	"mime"
	"net/http"

	"github.com/sojourn/sojourn/online/signal"
)

const maxRequestBytes = 16 << 10

// routeAPI adds the requests that the page's script makes, each about the symbol in its query.
func (p *page) routeAPI(mux *http.ServeMux) {
	mux.Handle("POST /api/ask", withBody(p.client.Ask))
	mux.Handle("GET /api/watches", replying(func(r *http.Request, symbol string) ([]signal.Watch, error) {
		return p.client.Watches(r.Context(), symbol)
	}))
	mux.Handle("POST /api/watches", ownersOnly(withBody(func(ctx context.Context, symbol string, w signal.Watch) (signal.Watch, error) {
		w.Symbol = symbol
		return p.client.AddWatch(ctx, w)
	})))
	mux.Handle("DELETE /api/watches", ownersOnly(replying(func(r *http.Request, symbol string) (signal.Watch, error) {
		return p.client.RemoveWatch(r.Context(), symbol, r.URL.Query().Get("name"))
	})))
}

func ownersOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !mayWrite(r) {
			refuse(w, &signal.AskError{Code: http.StatusForbidden, Cause: "changing a watch from another machine needs http_token to be set"})
			return
		}
		next.ServeHTTP(w, r)
	})
}

// withBody insists on JSON's own media type, which a form on another site cannot send, even in an old browser.
func withBody[Body, Reply any](answer func(ctx context.Context, symbol string, body Body) (Reply, error)) http.Handler {
	return replying(func(r *http.Request, symbol string) (none Reply, err error) {
		if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
			return none, &signal.AskError{Code: http.StatusUnsupportedMediaType, Cause: "send application/json"}
		}
		var body Body
		decoder := json.NewDecoder(http.MaxBytesReader(nil, r.Body, maxRequestBytes))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&body); err != nil {
			return none, &signal.AskError{Code: http.StatusBadRequest, Cause: "the request cannot be read: " + err.Error()}
		}
		return answer(r.Context(), symbol, body)
	})
}

func replying[Reply any](answer func(r *http.Request, symbol string) (Reply, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		symbol := r.URL.Query().Get("symbol")
		if err := signal.CheckSymbol(symbol); err != nil {
			refuse(w, &signal.AskError{Code: http.StatusBadRequest, Cause: err.Error()})
			return
		}
		reply, err := answer(r, symbol)
		if err != nil {
			refuse(w, err)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(reply) // the browser may have gone
	})
}

func refuse(w http.ResponseWriter, err error) {
	refusal, ok := errors.AsType[*signal.AskError](err)
	if !ok || http.StatusText(refusal.Code) == "" {
		refusal = &signal.AskError{Code: http.StatusServiceUnavailable, Cause: err.Error()}
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(refusal.Code)
	_ = json.NewEncoder(w).Encode(refusal) // the browser may have gone
}
