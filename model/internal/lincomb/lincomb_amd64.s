#include "textflag.h"

// func sumVector(dst *float32, blocks int, src *float32, terms *term, count int)
//
// A block of 32 sums stays in four registers while the terms go by.
TEXT ·sumVector(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ blocks+8(FP), CX
	MOVQ src+16(FP), SI
	MOVQ terms+24(FP), R8
	MOVQ count+32(FP), R9
	LEAQ (R8)(R9*8), R9 // the end of the terms
	TESTQ CX, CX
	JZ   done

block:
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1
	VXORPS Y2, Y2, Y2
	VXORPS Y3, Y3, Y3
	MOVQ   R8, BX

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

	VMOVUPS Y0, (DI)
	VMOVUPS Y1, 32(DI)
	VMOVUPS Y2, 64(DI)
	VMOVUPS Y3, 96(DI)
	ADDQ    $128, DI
	ADDQ    $128, SI
	DECQ    CX
	JNZ     block

done:
	VZEROUPPER
	RET
