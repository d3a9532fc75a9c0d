package archive

import (
	"cmp"
	"container/heap"
	"math"
	"slices"
	"sort"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
)

const (
	// blockTicks keeps a block with every detail under a NATS message's megabyte.
	blockTicks = 8192
	// mergeWidth bounds the blocks that are unpacked at once while sorting.
	mergeWidth = 64
)

// A series is one symbol's ticks, as sorted blocks in the spool.
type series struct {
	symbol string
	spool  *spool
	open   ingest.Batch
	blocks []storedBlock
	rows   int64
	// sum is a fingerprint that does not depend on the order of the ticks.
	sum uint64
}

type storedBlock struct {
	extent
	start, end int64
	ticks      int
}

func (s *series) add(t ingest.Tick, d ingest.Detail) error {
	const odd = 0x9e3779b97f4a7c15
	h := (uint64(t.Time)*odd ^ math.Float64bits(t.Price)) * odd
	h = (h ^ h>>29 ^ math.Float64bits(t.Size)) * odd
	s.sum += h ^ h>>32
	s.rows++
	return s.append(t, d)
}

func (s *series) append(t ingest.Tick, d ingest.Detail) error {
	if s.open.Append(t, d); len(s.open.Ticks) < blockTicks {
		return nil
	}
	return s.flush()
}

func (s *series) flush() error {
	ticks := s.open.Ticks
	if len(ticks) == 0 {
		return nil
	}
	if !slices.IsSortedFunc(ticks, func(a, b ingest.Tick) int { return cmp.Compare(a.Time, b.Time) }) {
		sort.Stable(byTime(s.open))
	}
	e, err := s.spool.write(wire.AppendBlock(nil, s.open))
	s.blocks = append(s.blocks, storedBlock{e, ticks[0].Time, ticks[len(ticks)-1].Time, len(ticks)})
	s.open.Reset()
	return err
}

// finish merges runs of blocks until one is left. Ticks with equal stamps keep their order.
func (s *series) finish() error {
	defer func() { s.open = ingest.Batch{} }()
	for err := s.flush(); ; {
		var runs [][]storedBlock
		for first, i := 0, 1; i <= len(s.blocks); i++ {
			if i == len(s.blocks) || s.blocks[i].start < s.blocks[i-1].end {
				runs, first = append(runs, s.blocks[first:i]), i
			}
		}
		if err != nil || len(runs) <= 1 {
			return err
		}
		s.blocks = nil
		for group := range slices.Chunk(runs, mergeWidth) {
			if err == nil {
				err = s.merge(group)
			}
		}
	}
}

func (s *series) merge(runs [][]storedBlock) error {
	batches, at := make([]ingest.Batch, len(runs)), make([]int, len(runs))
	var next queue
	for rank, run := range runs {
		heap.Push(&next, place{run[0].start, rank})
	}
	var data []byte
	for len(next) > 0 {
		rank := next[0].rank
		batch := &batches[rank]
		if at[rank] == len(batch.Ticks) {
			var err error
			if data, err = s.spool.read(data, runs[rank][0].extent); err != nil {
				return err
			}
			if err := wire.DecodeBlock(batch, data); err != nil {
				return err
			}
			runs[rank], at[rank] = runs[rank][1:], 0
		}
		if err := s.append(batch.Ticks[at[rank]], batch.Detail(at[rank])); err != nil {
			return err
		}
		switch at[rank]++; {
		case at[rank] < len(batch.Ticks):
			next.move(batch.Ticks[at[rank]].Time)
		case len(runs[rank]) > 0:
			next.move(runs[rank][0].start)
		default:
			heap.Pop(&next)
		}
	}
	return s.flush()
}

type byTime ingest.Batch

func (b byTime) Len() int           { return len(b.Ticks) }
func (b byTime) Less(i, j int) bool { return b.Ticks[i].Time < b.Ticks[j].Time }
func (b byTime) Swap(i, j int) {
	if b.Ticks[i], b.Ticks[j] = b.Ticks[j], b.Ticks[i]; len(b.Details) > 0 {
		b.Details[i], b.Details[j] = b.Details[j], b.Details[i]
	}
}

// A queue is a heap of sources by the time of their next item, and then by rank.
type queue []place

type place struct {
	time int64
	rank int
}

// move gives the first source a later time.
func (q *queue) move(time int64) {
	(*q)[0].time = time
	heap.Fix(q, 0)
}

func (q *queue) Len() int      { return len(*q) }
func (q *queue) Swap(i, j int) { (*q)[i], (*q)[j] = (*q)[j], (*q)[i] }
func (q *queue) Less(i, j int) bool {
	a, b := (*q)[i], (*q)[j]
	return a.time < b.time || (a.time == b.time && a.rank < b.rank)
}

func (q *queue) Push(x any) {
	p, _ := x.(place)
	*q = append(*q, p)
}

func (q *queue) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}
