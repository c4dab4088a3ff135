/* The primitives of lanes.h on AVX-512. lanes_generic.h states what each one means. */
#pragma once

typedef __mmask8 vmask;

INLINE vmask lt(vf64 a, vf64 b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
INLINE vmask le(vf64 a, vf64 b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
INLINE vmask eq(vf64 a, vf64 b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
INLINE vmask either_nan(vf64 a, vf64 b) { return _mm512_cmp_pd_mask(a, b, _CMP_UNORD_Q); }
INLINE vmask top_bit(vu64 a) { return _mm512_movepi64_mask((__m512i)a); }
INLINE bool any(vmask m) { return m != 0; }
INLINE bool all(vmask m) { return m == 0xff; }
INLINE vf64 choose(vmask m, vf64 a, vf64 b) { return _mm512_mask_blend_pd(m, b, a); }
INLINE vf64 vmin(vf64 a, vf64 b) { return _mm512_min_pd(a, b); }
INLINE vf64 vmax(vf64 a, vf64 b) { return _mm512_max_pd(a, b); }
INLINE vf64 vfma(vf64 a, vf64 b, vf64 c) { return _mm512_fmadd_pd(a, b, c); }
INLINE vf64 vsqrt(vf64 x) { return _mm512_sqrt_pd(x); }
INLINE vf64 vfloor(vf64 x) { return _mm512_roundscale_pd(x, _MM_FROUND_FLOOR); }
INLINE vf64 vrint(vf64 x) { return _mm512_roundscale_pd(x, _MM_FROUND_NINT); }
INLINE vu64 mul32(vu64 a, vu64 b) { return (vu64)_mm512_mul_epu32((__m512i)a, (__m512i)b); }
/* A shuffle, which leaves the multiplier's port free. */
INLINE vu64 high32(vu64 a) { return (vu64)_mm512_shuffle_epi32((__m512i)a, _MM_PERM_CDAB); }
INLINE vu64 join32(vu64 low, vu64 high) {
    return (vu64)_mm512_mask_shuffle_epi32((__m512i)low, 0xaaaa, (__m512i)high, _MM_PERM_CDAB);
}

INLINE vf64 running_sum(vf64 x) {
    const __m512i zero = _mm512_setzero_si512();
    x += (vf64)_mm512_alignr_epi64((__m512i)x, zero, 7);
    x += (vf64)_mm512_alignr_epi64((__m512i)x, zero, 6);
    return x + (vf64)_mm512_alignr_epi64((__m512i)x, zero, 4);
}

INLINE vf64 pack(vmask m, vf64 x) { return _mm512_mask_compress_pd(x, m, x); }
INLINE int count_set(vmask m) { return __builtin_popcount(m); }

INLINE double fold_sum(vf64 x) {
    x += _mm512_shuffle_f64x2(x, x, 0xee);
    x += _mm512_shuffle_f64x2(x, x, 0x11);
    return x[0] + x[1];
}

INLINE double fold_max(vf64 x) { return _mm512_reduce_max_pd(x); }
