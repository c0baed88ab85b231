//go:build !purego

#include "textflag.h"

DATA expData<>+0(SB)/8, $0xc08749999999999a // exp is 0 below this
DATA expData<>+8(SB)/8, $0x3ff71547652b82fe // log2(e)
DATA expData<>+16(SB)/8, $0x4338000000000657 // 1.5·2^52 + 1023 + 600
DATA expData<>+24(SB)/8, $0x3fe62e42fee00000 // ln 2, leading bits
DATA expData<>+32(SB)/8, $0x3dea39ef35793c76 // ln 2, the rest
DATA expData<>+40(SB)/8, $0x1a70000000000000 // 2^-600
DATA expData<>+48(SB)/8, $0x3de6124613a86d09 // 1/13!
DATA expData<>+56(SB)/8, $0x3e21eed8eff8d898 // 1/12!
DATA expData<>+64(SB)/8, $0x3e5ae64567f544e4 // 1/11!
DATA expData<>+72(SB)/8, $0x3e927e4fb7789f5c // 1/10!
DATA expData<>+80(SB)/8, $0x3ec71de3a556c734 // 1/9!
DATA expData<>+88(SB)/8, $0x3efa01a01a01a01a // 1/8!
DATA expData<>+96(SB)/8, $0x3f2a01a01a01a01a // 1/7!
DATA expData<>+104(SB)/8, $0x3f56c16c16c16c17 // 1/6!
DATA expData<>+112(SB)/8, $0x3f81111111111111 // 1/5!
DATA expData<>+120(SB)/8, $0x3fa5555555555555 // 1/4!
DATA expData<>+128(SB)/8, $0x3fc5555555555555 // 1/3!
DATA expData<>+136(SB)/8, $0x3fe0000000000000 // 1/2!
DATA expData<>+144(SB)/8, $0x3ff0000000000000 // 1/1!
GLOBL expData<>(SB), RODATA|NOPTR, $152

// One step of Horner's rule: Y2 = Y2·Y0 + the constant at offset.
#define HORNER(offset) \
	VBROADCASTSD expData<>+offset(SB), Y4; \
	VFMADD213PD  Y4, Y0, Y2

// func expAVX(dst, x *float64, n int, shift float64)
//
// With v = k·ln 2 + r and |r| ≤ ln 2/2, exp(v) is 2^k times the Taylor series of
// r, whose terms beyond the 13th are below rounding error. It multiplies by
// 2^(k+600) and then by 2^-600, so that subnormal results come out right.
TEXT ·expAVX(SB), NOSPLIT, $0-32
	MOVQ         dst+0(FP), DI
	MOVQ         x+8(FP), SI
	MOVQ         n+16(FP), CX
	VBROADCASTSD shift+24(FP), Y7
	VBROADCASTSD expData<>+0(SB), Y8
	VBROADCASTSD expData<>+8(SB), Y9
	VBROADCASTSD expData<>+16(SB), Y10
	VBROADCASTSD expData<>+24(SB), Y11
	VBROADCASTSD expData<>+32(SB), Y12
	VBROADCASTSD expData<>+40(SB), Y13
	VBROADCASTSD expData<>+144(SB), Y6
	XORQ         AX, AX

loop:
	VMOVUPD (SI)(AX*8), Y0
	VSUBPD  Y7, Y0, Y0
	VCMPPD  $0x1d, Y8, Y0, Y3 // Lanes that do not underflow; the rest work on 0.
	VANDPD  Y3, Y0, Y0

	// Adding the large constant rounds to k and leaves its exponent field in the low bits.
	VMOVAPD      Y10, Y1
	VFMADD231PD  Y9, Y0, Y1
	VSUBPD       Y10, Y1, Y2
	VPSLLQ       $52, Y1, Y1
	VFNMADD231PD Y11, Y2, Y0
	VFNMADD231PD Y12, Y2, Y0

	VBROADCASTSD expData<>+48(SB), Y2
	HORNER(56)
	HORNER(64)
	HORNER(72)
	HORNER(80)
	HORNER(88)
	HORNER(96)
	HORNER(104)
	HORNER(112)
	HORNER(120)
	HORNER(128)
	HORNER(136)
	VFMADD213PD Y6, Y0, Y2
	VFMADD213PD Y6, Y0, Y2

	VMULPD  Y1, Y2, Y2
	VMULPD  Y13, Y2, Y2
	VANDPD  Y3, Y2, Y2
	VMOVUPD Y2, (DI)(AX*8)
	ADDQ    $4, AX
	CMPQ    AX, CX
	JLT     loop
	VZEROUPPER
	RET

// func rangeAVX(x *float64, n int) (lo, hi float64)
TEXT ·rangeAVX(SB), NOSPLIT, $0-32
	MOVQ    x+0(FP), SI
	MOVQ    n+8(FP), CX
	VMOVUPD (SI), Y0
	VMOVAPD Y0, Y1
	VMOVAPD Y0, Y2
	VMOVAPD Y0, Y3

loop:
	VMOVUPD (SI), Y4
	VMOVUPD 32(SI), Y5
	VMINPD  Y4, Y0, Y0
	VMINPD  Y5, Y1, Y1
	VMAXPD  Y4, Y2, Y2
	VMAXPD  Y5, Y3, Y3
	ADDQ    $64, SI
	SUBQ    $8, CX
	JGT     loop

	VMINPD       Y1, Y0, Y0
	VMAXPD       Y3, Y2, Y2
	VEXTRACTF128 $1, Y0, X1
	VEXTRACTF128 $1, Y2, X3
	VMINPD       X1, X0, X0
	VMAXPD       X3, X2, X2
	VPERMILPD    $1, X0, X1
	VPERMILPD    $1, X2, X3
	VMINSD       X1, X0, X0
	VMAXSD       X3, X2, X2
	VMOVSD       X0, lo+16(FP)
	VMOVSD       X2, hi+24(FP)
	VZEROUPPER
	RET

// func pairSumsAVX(dst, x *float64, n int)
TEXT ·pairSumsAVX(SB), NOSPLIT, $0-24
	MOVQ dst+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ n+16(FP), CX

loop:
	VMOVUPD (SI), Y0
	VHADDPD 32(SI), Y0, Y0 // Sums 0, 2, 1, 3.
	VPERMPD $0xd8, Y0, Y0
	VMOVUPD Y0, (DI)
	ADDQ    $64, SI
	ADDQ    $32, DI
	SUBQ    $4, CX
	JGT     loop
	VZEROUPPER
	RET

// func pointsAVX(dst, x, dir *float64, d int, t *float64, n int)
//
// It does four columns at a time, down all the rows. The last four overlap the
// ones before when d is not a multiple of 4.
TEXT ·pointsAVX(SB), NOSPLIT, $0-48
	MOVQ dst+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ dir+16(FP), DX
	MOVQ d+24(FP), R8
	MOVQ t+32(FP), BX
	MOVQ n+40(FP), CX
	LEAQ -4(R8), R9       // The last group of columns.
	XORQ AX, AX

columns:
	CMPQ    AX, R9
	CMOVQGT R9, AX
	VMOVUPD (SI)(AX*8), Y0
	VMOVUPD (DX)(AX*8), Y1
	LEAQ    (DI)(AX*8), R10
	XORQ    R11, R11

rows:
	VBROADCASTSD (BX)(R11*8), Y2
	VMULPD       Y1, Y2, Y2
	VADDPD       Y0, Y2, Y2
	VMOVUPD      Y2, (R10)
	LEAQ         (R10)(R8*8), R10
	INCQ         R11
	CMPQ         R11, CX
	JLT          rows

	ADDQ $4, AX
	CMPQ AX, R8
	JLT  columns
	VZEROUPPER
	RET

// func studentAVX(dst, packed, x, periods, scratch *float64, groups, d, power int)
TEXT ·studentAVX(SB), NOSPLIT, $0-64
	MOVQ dst+0(FP), DI
	MOVQ packed+8(FP), SI
	MOVQ x+16(FP), R8
	MOVQ periods+24(FP), R9
	MOVQ scratch+32(FP), R10
	MOVQ groups+40(FP), R11
	MOVQ d+48(FP), R12
	MOVQ $0x3ff0000000000000, AX
	VMOVQ AX, X15
	VBROADCASTSD X15, Y15

group:
	XORQ CX, CX
	MOVQ R10, DX

offset:
	VBROADCASTSD (R8)(CX*8), Y2
	VSUBPD (SI), Y2, Y0
	VSUBPD 32(SI), Y2, Y1
	CMPQ (R9)(CX*8), $0
	JEQ  store
	VBROADCASTSD (R9)(CX*8), Y2
	VDIVPD Y2, Y0, Y3
	VDIVPD Y2, Y1, Y4
	VROUNDPD $0, Y3, Y3
	VROUNDPD $0, Y4, Y4
	VFNMADD231PD Y2, Y3, Y0
	VFNMADD231PD Y2, Y4, Y1

store:
	VMOVUPD Y0, (DX)
	VMOVUPD Y1, 32(DX)
	ADDQ $64, SI
	ADDQ $64, DX
	INCQ CX
	CMPQ CX, R12
	JLT  offset

	VMOVAPD Y15, Y4
	VMOVAPD Y15, Y5
	MOVQ $1, CX

row:
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	MOVQ R10, DX
	MOVQ CX, BX

column:
	VMOVUPD (DX), Y2
	VMOVUPD 32(DX), Y3
	VFMADD231PD (SI), Y2, Y0
	VFMADD231PD 32(SI), Y3, Y1
	ADDQ $64, SI
	ADDQ $64, DX
	DECQ BX
	JNE  column
	VFMADD231PD Y0, Y0, Y4
	VFMADD231PD Y1, Y1, Y5
	INCQ CX
	CMPQ CX, R12
	JLE  row

	// Raise to the power by squaring.
	VMOVAPD Y15, Y0
	VMOVAPD Y15, Y1
	MOVQ power+56(FP), CX

bit:
	TESTQ $1, CX
	JEQ  square
	VMULPD Y4, Y0, Y0
	VMULPD Y5, Y1, Y1

square:
	VMULPD Y4, Y4, Y4
	VMULPD Y5, Y5, Y5
	SHRQ $1, CX
	JNE  bit

	VMOVUPD (SI), Y2
	VMOVUPD 32(SI), Y3
	VDIVPD Y0, Y2, Y2
	VDIVPD Y1, Y3, Y3
	VMOVUPD Y2, (DI)
	VMOVUPD Y3, 32(DI)
	ADDQ $64, SI
	ADDQ $64, DI
	DECQ R11
	JNE  group
	VZEROUPPER
	RET

// Adds the four lanes of a register, whose lower half is low, and stores the sum at offset in dst.
#define STORESUM(whole, low, offset) \
	VEXTRACTF128 $1, whole, X8; \
	VADDPD       X8, low, low;  \
	VHADDPD      low, low, low; \
	VMOVSD       low, offset(DI)

// func fourDotsAVX(dst, x, a, b, c, d *float64, n int)
//
// n is a multiple of 8. Each product has two sums, so that none waits for its last addition.
TEXT ·fourDotsAVX(SB), NOSPLIT, $0-56
	MOVQ dst+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ a+16(FP), R8
	MOVQ b+24(FP), R9
	MOVQ c+32(FP), R10
	MOVQ d+40(FP), R11
	MOVQ n+48(FP), CX
	XORQ AX, AX
	VZEROALL

loop:
	VMOVUPD     (SI)(AX*8), Y8
	VMOVUPD     32(SI)(AX*8), Y9
	VFMADD231PD (R8)(AX*8), Y8, Y0
	VFMADD231PD (R9)(AX*8), Y8, Y1
	VFMADD231PD (R10)(AX*8), Y8, Y2
	VFMADD231PD (R11)(AX*8), Y8, Y3
	VFMADD231PD 32(R8)(AX*8), Y9, Y4
	VFMADD231PD 32(R9)(AX*8), Y9, Y5
	VFMADD231PD 32(R10)(AX*8), Y9, Y6
	VFMADD231PD 32(R11)(AX*8), Y9, Y7
	ADDQ        $8, AX
	CMPQ        AX, CX
	JLT         loop

	VADDPD Y4, Y0, Y0
	VADDPD Y5, Y1, Y1
	VADDPD Y6, Y2, Y2
	VADDPD Y7, Y3, Y3
	STORESUM(Y0, X0, 0)
	STORESUM(Y1, X1, 8)
	STORESUM(Y2, X2, 16)
	STORESUM(Y3, X3, 24)
	VZEROUPPER
	RET
