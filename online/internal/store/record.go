package store

import "github.com/sojourn/sojourn/online/signal"

const recordVersion = 1

// A Position is a place in the tick stream.
type Position struct {
	_          struct{} `cbor:",toarray"`
	Epoch, Seq uint64
}

// In returns the last sequence that need not be read again, in the stream as it is now.
func (p Position) In(t Ticks) uint64 {
	if p.Epoch != t.Epoch {
		return t.Start
	}
	return p.Seq
}

// A Cursor is a partition's low-water mark: the stored states have had every message up to it.
type Cursor struct {
	At Position `cbor:"1,keyasint"`
	// Symbols counts the partition's records, so that a missing one is noticed.
	Symbols int `cbor:"2,keyasint"`
}

// A Record is the part of a symbol's state that every commit of it rewrites.
type Record struct {
	// Applied is the last message that the state has had.
	Applied Position `cbor:"1,keyasint"`
	// Recent is the tracker's own, or empty for one that has seen nothing.
	Recent []byte `cbor:"2,keyasint"`
	// Published is set when messages have gone out that the state is not past
	// yet, as when one batch of ticks yields more than a commit holds. Those up
	// to these numbers are worked out again and dropped.
	Published map[signal.Kind]uint64 `cbor:"3,keyasint,omitempty"`
	// Base is set after a reset or a restore: each kind's numbering goes on after these.
	Base map[signal.Kind]uint64 `cbor:"4,keyasint,omitempty"`
	// Quiet is set after a restore. The state catches up to there without publishing, as the one that it replaced did so.
	Quiet *Position `cbor:"5,keyasint,omitempty"`
}
