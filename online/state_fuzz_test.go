package online_test

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"
	"testing"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/online"
)

// FuzzState mends the checksums of what it changes, so that it reaches the decoders behind them.
func FuzzState(f *testing.F) {
	s := shortDays()
	s.Delta = 0.0005
	ticks := walk(1, s.Calendar, 4)
	cut := len(ticks) * 7 / 10
	var ignored outbox
	tracker := online.NewTracker("X", s, ignored.emit)
	tracker.Batch(wire.Header{}, ingest.Batch{Ticks: ticks[:cut-10]}, longAfter)
	older, _ := tracker.Save()
	tracker.Batch(wire.Header{}, ingest.Batch{Ticks: ticks[cut-10 : cut]}, longAfter)
	newer, _ := tracker.Save()
	f.Add(false, uint16(0), []byte{}, uint8(0))
	f.Add(true, uint16(40), []byte{0xf6}, uint8(1))
	f.Fuzz(func(t *testing.T, learned bool, at uint16, put []byte, drop uint8) {
		state := online.State{Recent: newer.Recent, Learned: older.Learned}
		part := &state.Recent
		if learned {
			part = &state.Learned
		}
		body := (*part)[:len(*part)-crc32.Size]
		from := int(at) % len(body)
		body = slices.Concat(body[:from], put, body[min(len(body), from+int(drop)):])
		*part = binary.LittleEndian.AppendUint32(body, crc32.Checksum(body, crc32.MakeTable(crc32.Castagnoli)))
		var out outbox
		restored, err := online.Restore("X", s, state, out.emit)
		if err != nil {
			if named := errors.Is(err, online.ErrDamaged) || errors.Is(err, online.ErrIncompatible); !named || len(put)+int(drop) == 0 {
				t.Fatal(err)
			}
			return
		}
		restored.Batch(wire.Header{End: true}, ingest.Batch{Ticks: ticks[cut:]}, longAfter)
		if _, err := restored.Save(); err != nil {
			t.Fatal(err)
		}
	})
}
