//go:build !amd64

package table

func markStops(marks []uint64, data []byte, separator byte) { markStopsPlain(marks, data, separator) }
