package lincomb

import "golang.org/x/sys/cpu"

func hasVector() bool { return cpu.X86.HasAVX2 && cpu.X86.HasFMA }

//go:noescape
func sumVector(dst *float32, blocks int, src *float32, terms *term, count int)
