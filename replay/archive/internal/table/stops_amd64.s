#include "textflag.h"

// SIXTEEN leaves in out a bit for each stop among the 16 bytes at offset.
#define SIXTEEN(offset, out) \
	MOVOU    offset(SI), X2; \
	MOVO     X2, X3;         \
	PMINUB   X1, X3;         \
	PCMPEQB  X2, X3;         \
	PCMPEQB  X0, X2;         \
	POR      X3, X2;         \
	PMOVMSKB X2, out

// func markStops(marks []uint64, data []byte, separator byte)
TEXT ·markStops(SB), NOSPLIT, $0-49
	MOVQ       marks_base+0(FP), DI
	MOVQ       marks_len+8(FP), CX
	MOVQ       data_base+24(FP), SI
	MOVBQZX    separator+48(FP), AX
	MOVQ       $0x0101010101010101, BX
	IMULQ      BX, AX
	MOVQ       AX, X0
	PUNPCKLQDQ X0, X0                  // the separator in every byte
	MOVQ       $0x2222222222222222, AX
	MOVQ       AX, X1
	PUNPCKLQDQ X1, X1                  // the quote in every byte
	TESTQ      CX, CX
	JZ         done

block:
	SIXTEEN(0, AX)
	SIXTEEN(16, BX)
	SIXTEEN(32, DX)
	SIXTEEN(48, R8)
	SHLQ $16, BX
	SHLQ $32, DX
	SHLQ $48, R8
	ORQ  BX, AX
	ORQ  R8, DX
	ORQ  DX, AX
	MOVQ AX, (DI)
	ADDQ $8, DI
	ADDQ $64, SI
	DECQ CX
	JNZ  block

done:
	RET
