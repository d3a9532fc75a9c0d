package table

import "encoding/binary"

// markStopsPlain sets, for each 64 bytes of data, a bit for each separator and
// for each byte up to the quote, line ends among them. The separator is ASCII.
func markStopsPlain(marks []uint64, data []byte, separator byte) {
	const (
		ones   = 0x0101010101010101
		low    = 0x7f * ones
		gather = 0x0002040810204081 // moves each byte's high bit into the top byte
	)
	separators := uint64(separator) * ones
	for i := range marks {
		var found uint64
		block := (*[64]byte)(data[64*i:])
		for at := 0; at <= 56; at += 8 {
			w := binary.LittleEndian.Uint64(block[at:])
			other, above := (w^separators)&low+low, w&low+(0x7f-'"')*ones
			found = found>>8 | ^(other&above|w|low)*gather&(0xff<<56)
		}
		marks[i] = found
	}
}
