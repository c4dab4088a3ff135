/* The primitives of lanes.h in portable C, two lanes wide. */
#pragma once

typedef vu64 vmask; /* All ones or all zeros in each lane. Combine masks with &, | and ~. */

/* Comparisons are false for NaN. */
INLINE vmask lt(vf64 a, vf64 b) { return (vmask)(a < b); }
INLINE vmask le(vf64 a, vf64 b) { return (vmask)(a <= b); }
INLINE vmask eq(vf64 a, vf64 b) { return (vmask)(a == b); }
INLINE vmask either_nan(vf64 a, vf64 b) { return ~(eq(a, a) & eq(b, b)); }
INLINE vmask top_bit(vu64 a) { return -(a >> 63); }
INLINE bool any(vmask m) { return (m[0] | m[1]) != 0; }
INLINE bool all(vmask m) { return (m[0] & m[1]) != 0; }
INLINE vf64 choose(vmask m, vf64 a, vf64 b) { return (vf64)(((vu64)a & m) | ((vu64)b & ~m)); }

/* Both give b when either argument is NaN. */
INLINE vf64 vmin(vf64 a, vf64 b) { return choose(lt(a, b), a, b); }
INLINE vf64 vmax(vf64 a, vf64 b) { return choose(lt(b, a), a, b); }

/* IEEE 754 fixes these results, so any libm will do. */
INLINE vf64 vsqrt(vf64 x) { return (vf64){sqrt(x[0]), sqrt(x[1])}; }
INLINE vf64 vfloor(vf64 x) { return (vf64){floor(x[0]), floor(x[1])}; }
INLINE vf64 vrint(vf64 x) { return (vf64){rint(x[0]), rint(x[1])}; }

#if defined(__x86_64__) && !defined(__FMA__)
/* x + y, with what its rounding lost. */
INLINE vf64 two_sum(vf64 *lost, vf64 x, vf64 y) {
    const vf64 sum = x + y;
    const vf64 from_y = sum - x;
    *lost = (x - (sum - from_y)) + (y - from_y);
    return sum;
}

INLINE vf64 upper_bits(vf64 x) {
    const vf64 scaled = x * (0x1p27 + 1);
    return scaled - (scaled - x);
}

/* a b + c with one rounding, by Boldo and Melquiond's rounding to odd (2008). Without the
 * instruction, libm takes many times longer, so it gets only what overflows or underflows. */
static __attribute__((noinline)) vf64 vfma(vf64 a, vf64 b, vf64 c) {
    const vf64 zero = {0};
    const vf64 product = a * b;
    const vf64 a1 = upper_bits(a);
    const vf64 b1 = upper_bits(b);
    const vf64 low = ((a1 * b1 - product) + a1 * (b - b1) + (a - a1) * b1) + (a - a1) * (b - b1);
    vf64 lost;
    const vf64 high = two_sum(&lost, c, product);
    const vu64 rest = (vu64)two_sum(&lost, lost, low);
    const vu64 inexact = ~eq(lost, zero) & 1;
    const vf64 odd = (vf64)((rest - (((rest ^ (vu64)lost) >> 63) & inexact)) | inexact);
    const vf64 result = choose(eq(odd, zero), high, high + odd);
    const vmask exact = lt(zero + 0x1p-1000, product * product) | eq(a, zero) | eq(b, zero);
    if (all(exact & eq(result * 0, zero))) {
        return result;
    }
    return (vf64){fma(a[0], b[0], c[0]), fma(a[1], b[1], c[1])};
}
#else
INLINE vf64 vfma(vf64 a, vf64 b, vf64 c) {
    return (vf64){fma(a[0], b[0], c[0]), fma(a[1], b[1], c[1])};
}
#endif

/* The 64-bit product of the low halves. */
INLINE vu64 mul32(vu64 a, vu64 b) {
    return (vu64){(a[0] & UINT32_MAX) * (b[0] & UINT32_MAX),
                  (a[1] & UINT32_MAX) * (b[1] & UINT32_MAX)};
}

/* The high half moved to the low half. The new high half is unspecified. */
INLINE vu64 high32(vu64 a) { return a >> 32; }

/* One word from the low halves of two. */
INLINE vu64 join32(vu64 low, vu64 high) { return (low & UINT32_MAX) | (high << 32); }

/* Inclusive prefix sums, in no fixed order: use it only where the sums are exact. */
INLINE vf64 running_sum(vf64 x) { return (vf64){x[0], x[0] + x[1]}; }

/* The chosen lanes moved to the front, in order. The other lanes are unspecified. */
INLINE vf64 pack(vmask m, vf64 x) { return (vf64){m[0] ? x[0] : x[1], x[1]}; }
INLINE int count_set(vmask m) { return (int)((m[0] & 1) + (m[1] & 1)); }

/* Wider vectors add their upper half to their lower half until two lanes are left. */
INLINE double fold_sum(vf64 x) { return x[0] + x[1]; }
INLINE double fold_max(vf64 x) { return x[0] > x[1] ? x[0] : x[1]; }
