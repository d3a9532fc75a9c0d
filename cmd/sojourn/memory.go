package main

import (
	"os"
	"runtime/debug"
)

// ballast is never touched, so it takes no memory. It keeps a small heap from being collected all the time.
var ballast []byte

const (
	// serviceGC suits a service's heap, which is mostly the broker's blocks and
	// the models' tables. Those hold no pointers, so collecting early costs little.
	serviceGC = 30
	// backtestGC is Go's default.
	backtestGC = 100
)

// tuneCollector collects when the heap has grown by that percentage, unless GOGC is set.
func tuneCollector(percent int) {
	if os.Getenv("GOGC") == "" && ballast == nil {
		ballast = make([]byte, 128<<20)
		debug.SetGCPercent(percent)
	}
}
