package main

import (
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/sojourn/sojourn/online/service"
)

// serveHTTP serves the routes until stop is called, and returns their address, which is empty if there are none.
func serveHTTP(in invocation, _ *node, s *service.Service) (url string, stop func(), err error) {
	if in.config.Web.Address == "" {
		return "", func() {}, nil
	}
	listener, err := net.Listen("tcp", in.config.Web.Address)
	if err != nil {
		return "", nil, fmt.Errorf("--http: %w", err)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(s.Metrics(), promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if !s.Ready() {
			http.Error(w, "not taking ticks", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ready")
	})
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }() // it returns only when closed
	return "http://" + listener.Addr().String(), func() { _ = server.Close() }, nil
}
