//go:build !amd64

package lincomb

func hasVector() bool { return false }

func sumVector(*float32, int, *float32, *term, int) { panic("lincomb: no vector kernel") }
