package store

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// leaseTTL is how long a silent worker keeps its partitions. Leases only save
// work: the fence on each commit is what keeps two workers from both writing.
const leaseTTL = 4 * time.Second

func (s *Store) leaseBucket() string { return s.name("SOJOURN_WORKERS") }

func (s *Store) leaseSubject(worker string) string { return "$KV." + s.leaseBucket() + "." + worker }

// leaseConfig describes a key-value bucket with a key for each worker. It is
// made as a stream so that it is checked and scaled as the other two are.
func (s *Store) leaseConfig(replicas int) jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name: "KV_" + s.leaseBucket(), Description: "Sojourn's live workers", Subjects: []string{s.leaseSubject(">")},
		MaxMsgsPerSubject: 1, MaxAge: leaseTTL, MaxBytes: -1, Discard: jetstream.DiscardNew, Replicas: replicas,
		AllowRollup: true, DenyDelete: true, AllowDirect: true, Metadata: map[string]string{keyLayout: layoutVersion},
	}
}

// Renew takes or extends a worker's lease.
func (s *Store) Renew(ctx context.Context, worker string) error {
	if _, err := s.JS.Publish(ctx, s.leaseSubject(worker), nil); err != nil {
		return fmt.Errorf("renewing the lease: %w", err)
	}
	return nil
}

// Release gives a lease up, so that the others need not wait for it to lapse.
func (s *Store) Release(ctx context.Context, worker string) error {
	stream, err := s.Stream(ctx, "KV_"+s.leaseBucket())
	if err != nil {
		return err
	}
	return stream.Purge(ctx, jetstream.WithPurgeSubject(s.leaseSubject(worker)))
}

// Workers returns those that hold a lease, in order.
func (s *Store) Workers(ctx context.Context) ([]string, error) {
	workers, err := s.Subjects(ctx, "KV_"+s.leaseBucket(), s.leaseSubject(">"))
	for i, subject := range workers {
		workers[i] = strings.TrimPrefix(subject, s.leaseSubject(""))
	}
	return workers, err
}
