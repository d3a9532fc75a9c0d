package sourcetest

import (
	"context"
	"net"
	"net/http"
)

// InMemory serves the venue until stop is called, and returns the way to reach it under any address. It
// uses no socket, so it can run on the simulated clock of testing/synctest.
func (v *Venue) InMemory() (transport http.RoundTripper, stop func()) {
	l := &pipeListener{conns: make(chan net.Conn)}
	l.ctx, l.close = context.WithCancel(context.Background())
	server := &http.Server{Handler: v}
	go func() { _ = server.Serve(l) }() // it returns only when closed
	return &http.Transport{DialContext: l.dial}, func() {
		_ = server.Close()
		v.HangUp()
	}
}

type pipeListener struct {
	conns chan net.Conn
	ctx   context.Context
	close func()
}

func (l *pipeListener) dial(context.Context, string, string) (net.Conn, error) {
	client, server := net.Pipe()
	select {
	case l.conns <- server:
		return client, nil
	case <-l.ctx.Done():
		return nil, net.ErrClosed
	}
}

func (l *pipeListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.ctx.Done():
		return nil, net.ErrClosed
	}
}

func (l *pipeListener) Close() error {
	l.close()
	return nil
}

func (l *pipeListener) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)} }
