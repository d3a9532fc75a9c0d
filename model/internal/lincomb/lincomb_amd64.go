package lincomb

import "golang.org/x/sys/cpu"

func hasVector() bool { return cpu.X86.HasAVX2 && cpu.X86.HasFMA }

//go:noescape
func applyVector(dst, src *float32, stride, blocks int, terms *term, ends *int, rows int)
