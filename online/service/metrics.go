package service

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/online/signal"
)

// metrics have no label that holds a symbol, so their number is fixed.
type metrics struct {
	registry             *prometheus.Registry
	ticks, gaps, reloads prometheus.Counter
	refused, alarms      *prometheus.CounterVec
	lag, partitions      prometheus.Gauge
	commit, solve        prometheus.Histogram
	ask                  *prometheus.HistogramVec
}

// Metrics returns this worker's metrics, which are named sojourn_*.
func (s *Service) Metrics() prometheus.Gatherer { return s.metrics.registry }

func newMetrics() *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewProcessCollector(collectors.ProcessCollectorOpts{Namespace: "sojourn"}))
	f := promauto.With(prometheus.WrapRegistererWithPrefix("sojourn_", registry))
	counter := func(name, help string) prometheus.Counter {
		return f.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	counters := func(name, help, label string) *prometheus.CounterVec {
		return f.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{label})
	}
	gauge := func(name, help string) prometheus.Gauge {
		return f.NewGauge(prometheus.GaugeOpts{Name: name, Help: help})
	}
	buckets := prometheus.ExponentialBuckets(1e-5, 4, 11)
	seconds := func(name, help string) prometheus.Histogram {
		return f.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets})
	}
	m := &metrics{
		registry:   registry,
		ticks:      counter("ticks_total", "Ticks that entered a bar."),
		refused:    counters("ticks_refused_total", "Ticks that were refused.", "reason"),
		gaps:       counter("feed_gaps_total", "Jumps in the seq of a feed."),
		reloads:    counter("reloads_total", "Times that the worker dropped its memory and loaded again."),
		alarms:     counters("alarms_total", "Faults of the store, such as ticks that were lost unread.", "rule"),
		lag:        gauge("lag_messages", "Stored tick messages that this worker has not fetched."),
		partitions: gauge("partitions_held", "Partitions that this worker holds."),
		commit:     seconds("commit_seconds", "Time to commit a batch."),
		solve:      seconds("solve_seconds", "Time from a live bar to its forecast, with any solve."),
		ask: f.NewHistogramVec(prometheus.HistogramOpts{
			Name: "ask_seconds", Help: "Time to answer a question, by the reply's code.", Buckets: buckets,
		}, []string{"code"}),
	}
	for reason := ingest.Malformed; reason.Valid(); reason++ {
		m.refused.WithLabelValues(reason.String())
	}
	// A counter that first appears at 1 shows no increase.
	for _, rule := range []string{"ticks_lost", "store_full", "stream_recreated", "state_lost", "cursor_damaged"} {
		m.alarms.WithLabelValues(rule)
	}
	return m
}

// count adds what a symbol's feed has gained, and returns now.
func (m *metrics) count(before, now *signal.Feed) *signal.Feed {
	m.ticks.Add(float64(now.Accepted - before.Accepted))
	m.gaps.Add(float64(now.Gaps - before.Gaps))
	for reason, n := range now.Refused {
		if n > before.Refused[reason] {
			m.refused.WithLabelValues(reason).Add(float64(n - before.Refused[reason]))
		}
	}
	return now
}
