//go:build !amd64

package lincomb

func hasVector() bool { return false }

func applyVector(_, _ *float32, _, _ int, _ *term, _ *int, _ int) { panic("lincomb: no vector kernel") }
