package web

import (
	"bytes"
	"context"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/sojourn/sojourn/online/client"
)

// A board holds recent messages as they were published, never decoded. A new
// one replaces the one in its slot, so a slow browser skips to the latest and
// nothing queues up behind it.
type board struct {
	// ctx ends, with the cause, when any of the board's sources fails.
	ctx  context.Context
	fail context.CancelCauseFunc
	// links is nil unless they are followed.
	links atomic.Pointer[links]

	mu      sync.Mutex
	version uint64
	slots   map[slot]pinned
}

type slot struct {
	name  string
	index int
}

type pinned struct {
	version uint64
	// stored is in milliseconds since the Unix epoch.
	stored int64
	data   []byte
}

func newBoard(ctx context.Context) *board {
	b := &board{slots: map[slot]pinned{}}
	b.ctx, b.fail = context.WithCancelCause(ctx)
	return b
}

func (b *board) pin(at slot, e client.Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.version++
	b.slots[at] = pinned{b.version, e.Stored.UnixMilli(), e.Data}
}

// since returns what has been pinned after a version, in no order, and the version now.
func (b *board) since(version uint64) (news []pinned, now uint64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if version != b.version {
		for _, p := range b.slots {
			if p.version > version {
				news = append(news, p)
			}
		}
	}
	return news, b.version
}

// followLatest keeps the latest message of each subject that matches, until the board ends.
func (p *page) followLatest(b *board, subject string) {
	b.fail(p.client.Watch(b.ctx, client.WatchOptions{Subject: subject, Start: client.StartLatest}, func(e client.Event) error {
		b.pin(slot{name: e.Subject}, e)
		if strings.HasPrefix(e.Subject, "signals.alert.") && bytes.Contains(e.Data, []byte(`"rule":"source_down"`)) {
			b.pin(slot{e.Subject, -1}, e) // the cause of an outage outlasts the symbol's later alerts
		}
		return nil
	}))
}

// followLast keeps the last n messages on a subject, from those after a sequence, until the board ends.
func (p *page) followLast(b *board, subject string, after uint64, n int) {
	count := 0
	b.fail(p.client.Watch(b.ctx, client.WatchOptions{Subject: subject, Start: client.StartAll, After: after}, func(e client.Event) error {
		b.pin(slot{subject, 1 + count%n}, e)
		count++
		return nil
	}))
}
