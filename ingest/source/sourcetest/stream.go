package sourcetest

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"github.com/coder/websocket"
)

// maxQueued is how many frames may wait for a client before it is dropped as a slow reader.
const maxQueued = 1 << 16

type stream struct {
	symbols []string
	frames  chan []byte
	hangUp  context.CancelFunc
}

// Streams counts the connections that are subscribed.
func (v *Venue) Streams() int {
	defer v.lock()()
	return len(v.streams)
}

// Queued counts the frames that the clients have yet to read.
func (v *Venue) Queued() (frames int) {
	defer v.lock()()
	for s := range v.streams {
		frames += len(s.frames)
	}
	return frames
}

// HangUp closes every stream without a word.
func (v *Venue) HangUp() {
	defer v.lock()()
	for s := range v.streams {
		s.hangUp()
		delete(v.streams, s)
	}
}

func (v *Venue) broadcast(symbol string, frame []byte) {
	for s := range v.streams {
		if v.faults.Mute || v.faults.Dead || !slices.Contains(s.symbols, symbol) {
			continue
		}
		select {
		case s.frames <- frame:
		default:
			v.breach("a client read too slowly")
			s.hangUp()
			delete(v.streams, s)
		}
	}
}

// refuseStream returns the status that a fault gives a handshake, or 0.
func (v *Venue) refuseStream(h http.Header) int {
	defer v.lock()()
	if v.faults.StreamStatus == 0 {
		return 0
	}
	if wait := time.Until(v.forbidden); wait > 0 {
		v.breach("a handshake came %v before the end of Retry-After", wait)
	}
	v.askToWait(h)
	return v.faults.StreamStatus
}

func (v *Venue) serveStream(w http.ResponseWriter, r *http.Request) {
	if status := v.refuseStream(w.Header()); status != 0 {
		w.WriteHeader(status)
		return
	}
	socket, err := websocket.Accept(w, r, &websocket.AcceptOptions{OnPingReceived: func(context.Context, []byte) bool {
		defer v.lock()()
		return !v.faults.Dead
	}})
	if err != nil {
		return
	}
	defer func() { _ = socket.CloseNow() }()
	ctx, hangUp := context.WithCancel(context.WithoutCancel(r.Context()))
	defer hangUp()
	opening, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	s := &stream{v.protocol.open(opening, v, socket, r), make(chan []byte, maxQueued), hangUp}
	if len(s.symbols) == 0 {
		return
	}
	go func() {
		defer hangUp()
		for { // reading is what answers pings
			if _, _, err := socket.Read(ctx); err != nil {
				return
			}
		}
	}()
	v.join(s)
	defer v.leave(s)
	seconds := time.NewTicker(time.Second)
	defer seconds.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case frame := <-s.frames:
			if socket.Write(ctx, websocket.MessageText, frame) != nil {
				return
			}
		case <-seconds.C:
			v.sendHeartbeats(s)
		}
	}
}

func (v *Venue) join(s *stream) {
	defer v.lock()()
	v.streams[s] = true
}

func (v *Venue) leave(s *stream) {
	defer v.lock()()
	delete(v.streams, s)
}

func (v *Venue) sendHeartbeats(s *stream) {
	defer v.lock()()
	for _, symbol := range s.symbols {
		if v.protocol.heartbeat != nil {
			v.broadcast(symbol, v.protocol.heartbeat(symbol, v.lastID[symbol]))
		}
	}
}

// An object is JSON whose members vary with the vendor.
type object = map[string]any

func marshal[T any](value T) []byte {
	data, _ := json.Marshal(value) // it holds only finite numbers, texts and times
	return data
}

func send[T any](ctx context.Context, socket *websocket.Conn, value T) {
	_ = socket.Write(ctx, websocket.MessageText, marshal(value)) // the next read fails too
}

func receive[T any](ctx context.Context, socket *websocket.Conn) (value T) {
	_, data, _ := socket.Read(ctx)
	_ = json.Unmarshal(data, &value) // the zero value is refused
	return value
}
