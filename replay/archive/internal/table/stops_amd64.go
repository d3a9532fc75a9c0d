package table

// markStops is [markStopsPlain] in SSE2, which every amd64 processor has. data must hold 64 bytes for each mark.
//
//go:noescape
func markStops(marks []uint64, data []byte, separator byte)
