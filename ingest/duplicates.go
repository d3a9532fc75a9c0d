package ingest

import "math"

const (
	// A generation of ids is retired once it has minIDs and the one before it
	// can no longer be repeated into an open bar, or at maxIDs regardless.
	minIDs = 64
	maxIDs = 16384
)

// recentIDs remembers the identified ticks whose bars may still be open, in
// two generations. A repeat of an older one is refused as late.
type recentIDs struct {
	_                  struct{} `cbor:",toarray"`
	Young, Old         []uint64
	YoungLast, OldLast int64

	set map[uint64]struct{}
}

func tickKey(t Tick, id uint64) uint64 {
	const odd = 0x9e3779b97f4a7c15
	key := (id ^ uint64(t.Time)) * odd
	return (key ^ key>>32 ^ math.Float64bits(t.Price)) * odd
}

func (r *recentIDs) has(t Tick, id uint64) bool {
	if r.set == nil {
		r.set = map[uint64]struct{}{}
		for _, generation := range [][]uint64{r.Old, r.Young} {
			for _, key := range generation {
				r.set[key] = struct{}{}
			}
		}
	}
	_, ok := r.set[tickKey(t, id)]
	return ok
}

// add follows a call of has. The open bar starts at openFrom.
func (r *recentIDs) add(t Tick, id uint64, openFrom int64) {
	if len(r.Young) >= maxIDs || (len(r.Young) >= minIDs && r.OldLast < openFrom) {
		for _, key := range r.Old {
			delete(r.set, key)
		}
		r.Old, r.Young, r.OldLast = r.Young, r.Old[:0], r.YoungLast
	}
	key := tickKey(t, id)
	r.set[key] = struct{}{}
	r.Young, r.YoungLast = append(r.Young, key), max(r.YoungLast, t.Time)
}
