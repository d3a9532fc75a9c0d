package ingest

import (
	"math"
	"slices"
)

const (
	// A generation of ids is retired once it has minIDs and the one before it
	// can no longer be repeated into an open bar, or at maxIDs regardless.
	minIDs = 64
	maxIDs = 16384
	// maxTail bounds the keys that are searched one by one.
	maxTail = 256
)

// recentIDs remembers the identified ticks whose bars may still be open, in
// two generations. A repeat of an older one is refused as late.
type recentIDs struct {
	_                  struct{} `cbor:",toarray"`
	Young, Old         []uint64
	YoungLast, OldLast int64

	// tail is the number of keys added since the latest stamp was first seen, or 0 if that is not known.
	tail int
	// set holds Old and Young[:indexed]. A feed that is in order never needs it.
	set     map[uint64]struct{}
	indexed int
}

func tickKey(t Tick, id uint64) uint64 {
	const odd = 0x9e3779b97f4a7c15
	key := (id ^ uint64(t.Time)) * odd
	return (key ^ key>>32 ^ math.Float64bits(t.Price)) * odd
}

func (r *recentIDs) has(t Tick, id uint64) bool {
	key := tickKey(t, id)
	switch {
	case t.Time > r.YoungLast:
		return false
	case t.Time == r.YoungLast && r.tail > 0 && r.tail <= min(maxTail, len(r.Young)+len(r.Old)):
		inOld := max(0, r.tail-len(r.Young))
		return slices.Contains(r.Young[len(r.Young)+inOld-r.tail:], key) || slices.Contains(r.Old[len(r.Old)-inOld:], key)
	case r.set == nil:
		r.set, r.indexed = make(map[uint64]struct{}, len(r.Old)+len(r.Young)), 0
		for _, old := range r.Old {
			r.set[old] = struct{}{}
		}
	}
	for ; r.indexed < len(r.Young); r.indexed++ {
		r.set[r.Young[r.indexed]] = struct{}{}
	}
	_, ok := r.set[key]
	return ok
}

// add remembers a tick. The open bar starts at openFrom.
func (r *recentIDs) add(t Tick, id uint64, openFrom int64) {
	if len(r.Young) >= maxIDs || (len(r.Young) >= minIDs && r.OldLast < openFrom) {
		r.Old, r.Young, r.OldLast, r.set = r.Young, r.Old[:0], r.YoungLast, nil
	}
	if t.Time > r.YoungLast {
		r.YoungLast, r.tail = t.Time, 1
	} else if r.tail > 0 {
		r.tail++
	}
	r.Young = append(r.Young, tickKey(t, id))
}
