// Package wire reads and writes ticks as they travel: JSON for feeds, and a
// packed binary form for bulk. docs/formats.md specifies both.
package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/sojourn/sojourn/ingest"
)

const (
	magic         = "\x00SJ"
	packedVersion = 1

	// MaxBlockTicks is the most ticks that one block may hold.
	MaxBlockTicks = 1 << 16
)

// ErrPacked is wrapped by every error in decoding packed data.
var ErrPacked = errors.New("bad packed batch")

// Header says where a packed message's ticks come from and how to publish their results.
type Header struct {
	// Source fingerprints the symbol's ticks in the archive, and First is the
	// ordinal among them of this message's first tick. A service takes each
	// ordinal of a source once, in order. Source 0 turns that off.
	Source, First uint64
	// Backfill asks for signals once a day and no bars.
	Backfill bool
	// Every overrides how often signals are published: minutes, -1 for once a
	// day, or 0 for the service's setting.
	Every int
	// Stream marks a source that may be a live feed, such as a pipe.
	Stream bool
	// End marks the source's last message.
	End bool
}

const (
	flagBackfill = 1 << iota
	flagStream
	flagEnd
	flagsKnown = flagBackfill | flagStream | flagEnd
)

// IsPacked reports whether data starts as a packed message does, and no JSON can.
func IsPacked(data []byte) bool {
	return len(data) >= len(magic) && string(data[:len(magic)]) == magic
}

// AppendMessage appends a packed message made of h and a block from [AppendBlock].
func AppendMessage(dst []byte, h Header, block []byte) []byte {
	var flags byte
	if h.Backfill {
		flags |= flagBackfill
	}
	if h.Stream {
		flags |= flagStream
	}
	if h.End {
		flags |= flagEnd
	}
	dst = append(append(dst, magic...), packedVersion, flags)
	dst = binary.LittleEndian.AppendUint64(dst, h.Source)
	dst = binary.AppendUvarint(dst, h.First)
	dst = binary.AppendVarint(dst, int64(h.Every))
	return append(dst, block...)
}

// DecodeMessage replaces the contents of dst with a packed message's ticks.
func DecodeMessage(dst *ingest.Batch, data []byte) (Header, error) {
	dst.Reset()
	if !IsPacked(data) {
		return Header{}, fmt.Errorf("%w: it does not start with %q", ErrPacked, magic)
	}
	r := reader{data: data[len(magic):]}
	if version := r.byte(); version != packedVersion {
		return Header{}, fmt.Errorf("%w: format version %d, and this build reads %d", ErrPacked, version, packedVersion)
	}
	flags := r.byte()
	h := Header{Backfill: flags&flagBackfill != 0, Stream: flags&flagStream != 0, End: flags&flagEnd != 0}
	h.Source, h.First = r.fixed(), r.uvarint()
	every := unzigzag(r.uvarint())
	if r.failed || flags&^flagsKnown != 0 || every < -1 || every > math.MaxInt32 || h.First > math.MaxInt64 {
		return Header{}, fmt.Errorf("%w: its header is cut short or invalid", ErrPacked)
	}
	h.Every = int(every)
	return h, DecodeBlock(dst, r.data)
}
