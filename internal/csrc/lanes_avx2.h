/* The primitives of lanes.h on AVX2. lanes_generic.h states what each one means. */
#pragma once

typedef vu64 vmask; /* Only each lane's top bit counts. */

INLINE vmask lt(vf64 a, vf64 b) { return (vmask)_mm256_cmp_pd(a, b, _CMP_LT_OQ); }
INLINE vmask le(vf64 a, vf64 b) { return (vmask)_mm256_cmp_pd(a, b, _CMP_LE_OQ); }
INLINE vmask eq(vf64 a, vf64 b) { return (vmask)_mm256_cmp_pd(a, b, _CMP_EQ_OQ); }
INLINE vmask either_nan(vf64 a, vf64 b) { return (vmask)_mm256_cmp_pd(a, b, _CMP_UNORD_Q); }
INLINE vmask top_bit(vu64 a) { return a; }
INLINE bool any(vmask m) { return _mm256_movemask_pd((vf64)m) != 0; }
INLINE bool all(vmask m) { return _mm256_movemask_pd((vf64)m) == 0xf; }
INLINE vf64 choose(vmask m, vf64 a, vf64 b) { return _mm256_blendv_pd(b, a, (vf64)m); }
INLINE vf64 vmin(vf64 a, vf64 b) { return _mm256_min_pd(a, b); }
INLINE vf64 vmax(vf64 a, vf64 b) { return _mm256_max_pd(a, b); }
INLINE vf64 vfma(vf64 a, vf64 b, vf64 c) { return _mm256_fmadd_pd(a, b, c); }
INLINE vf64 vsqrt(vf64 x) { return _mm256_sqrt_pd(x); }
INLINE vf64 vfloor(vf64 x) { return _mm256_round_pd(x, _MM_FROUND_FLOOR); }
INLINE vf64 vrint(vf64 x) { return _mm256_round_pd(x, _MM_FROUND_NINT); }
INLINE vu64 mul32(vu64 a, vu64 b) { return (vu64)_mm256_mul_epu32((__m256i)a, (__m256i)b); }
/* A shuffle, which leaves the multiplier's ports free. */
INLINE vu64 high32(vu64 a) { return (vu64)_mm256_shuffle_epi32((__m256i)a, 0xb1); }
INLINE vu64 join32(vu64 low, vu64 high) {
    return (vu64)_mm256_blend_epi32((__m256i)low, (__m256i)high32(high), 0xaa);
}

INLINE vf64 running_sum(vf64 x) {
    x += (vf64)_mm256_slli_si256((__m256i)x, 8);
    return x + _mm256_blend_pd(_mm256_setzero_pd(), _mm256_permute4x64_pd(x, 0x55), 0xc);
}

INLINE vf64 pack(vmask m, vf64 x) {
    /* For each mask, the 32-bit words to take, one in each hexadecimal digit from the right. */
    static const int32_t orders[16] = {0x00000000, 0x00000010, 0x00000032, 0x00003210,
                                       0x00000054, 0x00005410, 0x00005432, 0x00543210,
                                       0x00000076, 0x00007610, 0x00007632, 0x00763210,
                                       0x00007654, 0x00765410, 0x00765432, 0x76543210};
    const __m256i order = _mm256_srlv_epi32(_mm256_set1_epi32(orders[_mm256_movemask_pd((vf64)m)]),
                                            _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28));
    return (vf64)_mm256_permutevar8x32_epi32((__m256i)x, order);
}

INLINE int count_set(vmask m) { return __builtin_popcount((unsigned)_mm256_movemask_pd((vf64)m)); }

INLINE double fold_sum(vf64 x) {
    x += _mm256_permute2f128_pd(x, x, 1);
    return x[0] + x[1];
}

INLINE double fold_max(vf64 x) {
    x = vmax(x, _mm256_permute2f128_pd(x, x, 1));
    return x[0] > x[1] ? x[0] : x[1];
}
