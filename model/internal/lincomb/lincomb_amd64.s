#include "textflag.h"

// func applyVector(dst, src *float32, stride, blocks int, terms *term, ends *int, rows int)
//
// A block of 32 sums stays in four registers while a row's terms go by.
TEXT ·applyVector(SB), NOSPLIT, $0-56
	MOVQ dst+0(FP), DX     // the row
	MOVQ stride+16(FP), R13
	MOVQ terms+32(FP), R10
	MOVQ ends+40(FP), R11
	MOVQ rows+48(FP), R12
	MOVQ R10, R8           // its first term

row:
	MOVQ (R11), R9
	LEAQ (R10)(R9*8), R9 // the end of its terms
	MOVQ DX, DI
	MOVQ src+8(FP), SI
	MOVQ blocks+24(FP), CX

block:
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1
	VXORPS Y2, Y2, Y2
	VXORPS Y3, Y3, Y3
	MOVQ   R8, BX
	CMPQ   BX, R9
	JAE    store

term:
	MOVLQSX      (BX), AX
	VBROADCASTSS 4(BX), Y4
	LEAQ         (SI)(AX*4), AX
	VFMADD231PS  (AX), Y4, Y0
	VFMADD231PS  32(AX), Y4, Y1
	VFMADD231PS  64(AX), Y4, Y2
	VFMADD231PS  96(AX), Y4, Y3
	ADDQ         $8, BX
	CMPQ         BX, R9
	JB           term

store:
	VMOVUPS Y0, (DI)
	VMOVUPS Y1, 32(DI)
	VMOVUPS Y2, 64(DI)
	VMOVUPS Y3, 96(DI)
	ADDQ    $128, DI
	ADDQ    $128, SI
	DECQ    CX
	JNZ     block

	MOVQ R9, R8
	LEAQ (DX)(R13*4), DX
	ADDQ $8, R11
	DECQ R12
	JNZ  row

	VZEROUPPER
	RET
