package service

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/sojourn/sojourn/online/internal/store"
)

const (
	leasePeriod = 500 * time.Millisecond
	// queueBytes bounds the ticks that have been fetched and not yet applied.
	queueBytes = 16 << 20
)

var errRebalance = errors.New("the set of workers has changed")

// A session is the life of one load of a worker's partitions, up to the first fault.
type session struct {
	*Service
	out        store.Out
	ticks      store.Ticks
	partitions []*partition
	queue      *semaphore.Weighted
	// cores lets few partitions close their bars at once, so that the broker stores the first ones' while the rest work.
	cores  chan struct{}
	reader reader
}

// session returns when ctx ends, the workers change or anything fails.
func (s *Service) session(ctx context.Context) error {
	out, err := s.provision(ctx)
	if err != nil {
		return err
	}
	owned, workers, err := s.share(ctx)
	if err != nil {
		return err
	}
	// A fault ends work at once. A stop ends only reading, so that what was read is committed.
	work, fail := context.WithCancelCause(context.WithoutCancel(ctx))
	reading, stop := context.WithCancelCause(work)
	var tasks sync.WaitGroup
	defer tasks.Wait()
	defer fail(nil)
	defer stop(nil)
	defer context.AfterFunc(ctx, func() { stop(ctx.Err()) })()
	tasks.Go(func() { stop(s.keepLease(reading, owned)) })

	n := &session{Service: s, out: out, queue: semaphore.NewWeighted(queueBytes), cores: make(chan struct{}, runtime.GOMAXPROCS(0))}
	if err := n.load(reading, owned); err != nil {
		if reading.Err() != nil {
			return context.Cause(reading)
		}
		return err
	}
	if err := s.shareSettings(reading, out, workers > 1); err != nil {
		return err
	}
	var partitions sync.WaitGroup
	for _, p := range n.partitions {
		partitions.Go(func() {
			if err := p.run(work); err != nil {
				fail(err)
			}
		})
	}
	cause := n.read(reading, func() { s.announce(len(owned), workers) })
	s.ready.Store(false)
	if ctx.Err() == nil && !errors.Is(cause, errRebalance) {
		fail(cause)
	}
	for _, p := range n.partitions {
		close(p.inbox)
	}
	defer time.AfterFunc(drainTime, func() { fail(nil) }).Stop()
	await(ctx, &partitions)
	return cause
}

// await waits for the partitions, but for no longer than drainTime once ctx has ended.
// A solve cannot be interrupted, and the partition that is left in one commits nothing more.
func await(ctx context.Context, partitions *sync.WaitGroup) {
	done := make(chan struct{})
	go func() {
		partitions.Wait()
		close(done)
	}()
	select {
	case <-done:
		return
	case <-ctx.Done():
	}
	select {
	case <-done:
	case <-time.After(drainTime):
	}
}

func (s *Service) announce(partitions, workers int) {
	s.metrics.partitions.Set(float64(partitions))
	s.ready.Store(true)
	s.startOnce.Do(func() { close(s.started) })
	s.log.Info().Int("partitions", partitions).Int("workers", workers).Msg("taking ticks")
}

// share renews the lease and returns this worker's partitions: every n-th, among n workers.
func (s *Service) share(ctx context.Context) (owned []int, workers int, err error) {
	if err := s.store.Renew(ctx, s.opts.Name); err != nil {
		return nil, 0, err
	}
	names, err := s.store.Workers(ctx)
	if err != nil {
		return nil, 0, err
	}
	rank := slices.Index(names, s.opts.Name)
	if rank < 0 {
		return nil, 0, errors.New("the lease lapsed as soon as it was renewed")
	}
	for p := rank; p < s.opts.Partitions; p += len(names) {
		owned = append(owned, p)
	}
	return owned, len(names), nil
}

// keepLease returns when this worker's share is no longer what it holds.
func (s *Service) keepLease(ctx context.Context, held []int) error {
	ticker := time.NewTicker(leasePeriod)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-ticker.C:
		}
		owned, _, err := s.share(ctx)
		if err != nil {
			return err
		}
		if !slices.Equal(owned, held) {
			return errRebalance
		}
		// An idle worker makes no commit, which would show that its states have gone.
		if _, err := s.store.Out(ctx); err != nil {
			return err
		}
	}
}

func (n *session) load(ctx context.Context, owned []int) (err error) {
	n.partitions = make([]*partition, len(owned))
	group, groupCtx := errgroup.WithContext(ctx)
	for i, id := range owned {
		group.Go(func() (err error) {
			n.partitions[i], err = n.loadPartition(groupCtx, id)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	// The stream is read after the states, so that none of them can be ahead of it in good faith.
	if n.ticks, err = n.store.Ticks(ctx); err != nil {
		return err
	}
	for _, p := range n.partitions {
		if err := n.checkNumbering(ctx, p); err != nil {
			return err
		}
		p.begin()
	}
	return nil
}

// checkNumbering begins a new epoch if the stream ends before what a partition
// has already read: it was made again from its old configuration, or lost its
// tail with the power.
func (n *session) checkNumbering(ctx context.Context, p *partition) error {
	last := n.ticks.Info.State.LastSeq
	read := p.ledger.Cursor.At.In(n.ticks)
	for _, sym := range p.symbols {
		read = max(read, sym.record.Applied.In(n.ticks))
	}
	if read <= last {
		return nil
	}
	start := last
	if n.ticks.Info.Created.After(p.ledger.Written) {
		start = 0
	}
	if err := n.store.Renumber(ctx, n.ticks, start); err != nil {
		return err
	}
	return fmt.Errorf("the stream %s ends at %d, and %d had been read", n.store.TicksStream(), last, read)
}

// alarm logs what NATS would pass over in silence, and publishes it as an alert.
func (n *session) alarm(ctx context.Context, rule string, value float64, text string) {
	if len(n.partitions) > 0 {
		select {
		case n.partitions[0].inbox <- delivery{alarm: &alarm{rule, value, text}}:
		case <-ctx.Done():
		}
	}
}
