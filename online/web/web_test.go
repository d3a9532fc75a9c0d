package web_test

import (
	"bufio"
	"context"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sojourn/sojourn/online/signal"
	"github.com/sojourn/sojourn/online/testbed"
	"github.com/sojourn/sojourn/online/web"
)

// serve starts a worker and its page.
func serve(t *testing.T, bed *testbed.Bed) *httptest.Server {
	worker, _ := bed.Worker()
	page, err := web.New(bed.Conn, web.Options{Prefix: bed.Options.Prefix, Settings: &bed.Settings, Ready: worker.Ready})
	bed.Must(err)
	server := httptest.NewServer(page)
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	return server
}

// read passes the messages of an event stream to done until it returns true.
func read(t *testing.T, address string, done func(signal.Message) bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		t.Fatal(err)
	}
	reply, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Body.Close()
	lines := bufio.NewScanner(reply.Body)
	lines.Buffer(nil, 1<<20)
	for event := ""; lines.Scan(); {
		if name, ok := strings.CutPrefix(lines.Text(), "event: "); ok {
			event = name
		} else if fields := strings.SplitN(lines.Text(), " ", 3); event == "signals" && len(fields) == 3 {
			m, err := signal.Decode([]byte(fields[2]))
			if err != nil {
				t.Fatal(err)
			}
			if done(m) {
				return
			}
		}
	}
	t.Fatalf("%s ended early: %v", address, lines.Err())
}

func TestOneWorkersPageHasEverySymbolAndRestsWithoutABrowser(t *testing.T) {
	bed := testbed.New(t, "desk")
	server := serve(t, bed)
	bed.Worker()
	missing := map[string]bool{}
	for symbol := range strings.FieldsSeq("A B C D E F G H.MI ^I") {
		missing[symbol] = true
		bed.Trade(symbol, 0, 3)
	}
	js, err := jetstream.New(bed.Conn)
	bed.Must(err)
	readers := func() (n int) {
		stream, err := js.Stream(t.Context(), "desk_SOJOURN_OUT")
		bed.Must(err)
		for info := range stream.ListConsumers(t.Context()).Info() {
			n += min(1, info.NumWaiting)
		}
		return n
	}
	if n := readers(); n != 0 {
		t.Errorf("%d consumers before any browser", n)
	}
	read(t, server.URL+"/events", func(m signal.Message) bool {
		if h := m.Head(); h.Kind == signal.KindFPT && h.Seq == 2 {
			delete(missing, h.Symbol)
		}
		return len(missing) == 0 && readers() > 0
	})
	bed.Eventually("the page to stop reading", func() bool { return readers() == 0 })
}

func TestASymbolsStreamHasItsLastBarsAndACurve(t *testing.T) {
	const symbol, bars, kept = "A & <B>.*", 700, 240
	bed := testbed.New(t, "")
	server := serve(t, bed)
	bed.Trade(symbol, 0, 500)
	bed.Trade("A & <B>.C", 0, 50)
	bed.Trade(symbol, 500, bars+1)
	got, curve := map[uint64]bool{}, false
	read(t, server.URL+"/events/symbol?name="+url.QueryEscape(symbol), func(m signal.Message) bool {
		h := m.Head()
		if h.Symbol != symbol || (h.Kind == signal.KindBar && h.Seq <= bars-kept) {
			t.Fatalf("got %+v", h)
		}
		if fpt, ok := m.(*signal.FPT); ok && h.Seq == 0 {
			curve = fpt.Ready && len(fpt.Horizons) > len(bed.Settings.Horizons)
		} else if h.Kind == signal.KindBar {
			got[h.Seq] = true
		}
		return curve && len(got) == kept
	})
}

func TestThePagesRoutes(t *testing.T) {
	server := serve(t, testbed.New(t, ""))
	for line, want := range map[string]int{
		"GET /": http.StatusOK, "GET /app.js": http.StatusOK, "GET /nothing": http.StatusNotFound, "GET /events/symbol": http.StatusBadRequest,
		"POST /": http.StatusMethodNotAllowed, "DELETE /events": http.StatusMethodNotAllowed,
	} {
		method, path, _ := strings.Cut(line, " ")
		reply := httptest.NewRecorder()
		server.Config.Handler.ServeHTTP(reply, httptest.NewRequest(method, path, nil))
		if reply.Code != want || !strings.Contains(reply.Header().Get("Content-Security-Policy"), "default-src 'self'") {
			t.Errorf("%s: %d %v", line, reply.Code, reply.Header())
		}
	}
}
