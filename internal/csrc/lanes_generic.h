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

/* The 64-bit product of the low halves. */
INLINE vu64 mul32(vu64 a, vu64 b) {
    return (vu64){(a[0] & UINT32_MAX) * (b[0] & UINT32_MAX),
                  (a[1] & UINT32_MAX) * (b[1] & UINT32_MAX)};
}

/* The high half moved to the low half. The new high half is unspecified. */
INLINE vu64 high32(vu64 a) { return a >> 32; }

/* Inclusive prefix sums, in no fixed order: use it only where the sums are exact. */
INLINE vf64 running_sum(vf64 x) { return (vf64){x[0], x[0] + x[1]}; }

/* The chosen lanes moved to the front, in order. The other lanes are unspecified. */
INLINE vf64 pack(vmask m, vf64 x) { return (vf64){m[0] ? x[0] : x[1], x[1]}; }
INLINE int count_set(vmask m) { return (int)((m[0] & 1) + (m[1] & 1)); }

/* Wider vectors add their upper half to their lower half until two lanes are left. */
INLINE double fold_sum(vf64 x) { return x[0] + x[1]; }
INLINE double fold_max(vf64 x) { return x[0] > x[1] ? x[0] : x[1]; }
