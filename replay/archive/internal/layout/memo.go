package layout

import "encoding/binary"

const memoBits = 10

// A memo remembers what short cells were read as. Symbols, prices and sizes
// repeat so much that looking one up is quicker than reading it again.
type memo[T any] [1 << memoBits]struct {
	key   uint64
	value T
}

// keyOf packs a cell of up to seven bytes with its length. Any other has the key 0.
func keyOf(b []byte) uint64 {
	if uint(len(b)-1) >= 7 || cap(b) < 8 {
		return 0
	}
	return binary.LittleEndian.Uint64(b[:8])<<(uint(-8*len(b))&63) | uint64(len(b))
}

func slotOf(key uint64) uint64 { return key * 0x9e3779b97f4a7c15 >> (64 - memoBits) }

func (m *memo[T]) get(key uint64) (T, bool) {
	slot := &m[slotOf(key)]
	return slot.value, slot.key == key && key != 0
}

func (m *memo[T]) put(key uint64, value T) {
	slot := &m[slotOf(key)]
	slot.key, slot.value = key, value
}
