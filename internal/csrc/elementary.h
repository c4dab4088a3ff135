/* Elementary functions, within 4 units in the last place unless stated. Special values are C's,
 * except that a zero may lose its sign.
 *
 * The system's libm would give other bits on other machines. Each function tests once whether
 * all lanes are ordinary; its slow branch gives ordinary lanes the bits of the fast one. */
#pragma once

#include <float.h>

#include "coefficients.h"
#include "lanes.h"

static const double PI = 0x1.921fb54442d18p+1;
static const double LOG2_E = 0x1.71547652b82fep+0;
static const double SQRT_HALF = 0x1.6a09e667f3bcdp-1;

/* Horner's rule on the even and odd terms side by side, which halves the dependency chain. */
INLINE vf64 polynomial(vf64 x, const double *c, int terms) {
    const vf64 x2 = x * x;
    vf64 sums[2] = {splat(c[terms - 1]), splat(c[terms - 2])};
#pragma GCC unroll 32
    for (int i = 2; i < terms; i++) {
        sums[i % 2] = vfma(sums[i % 2], x2, splat(c[terms - 1 - i]));
    }
    return vfma(x, sums[terms % 2], sums[(terms - 1) % 2]);
}
#define POLYNOMIAL(x, table) polynomial(x, table, sizeof(table) / sizeof((table)[0]))

INLINE vf64 expm1_reduced(vf64 r) { return vfma(r * r, POLYNOMIAL(r, EXP_TAIL), r); }

/* exp(x) 2^shift, where that is a normal number. */
INLINE vf64 exp_shifted(vf64 x, vf64 shift) {
    const vf64 rounded = vfma(x, splat(LOG2_E), splat(ROUNDER));
    const vf64 k = rounded - ROUNDER;
    const vf64 r = vfma(k, splat(-LN2_PIECES[1]), vfma(k, splat(-LN2_PIECES[0]), x));
    return (vf64)((vu64)(1 + expm1_reduced(r)) + ((vu64)(rounded + shift) << 52));
}

/* exp(x) for |x| <= 700. Adding -0 is free, unlike adding 0. */
INLINE vf64 exp_ordinary(vf64 x) { return exp_shifted(x, splat(-0.0)); }

INLINE vf64 vexp(vf64 x) {
    if (__builtin_expect(all(le(vabs(x), splat(700))), 1)) {
        return exp_ordinary(x);
    }
    const vmask negative = lt(x, splat(0));
    const vf64 clamped = vmax(vmin(x, splat(710)), splat(-746));
    const vf64 scaled = exp_shifted(clamped, choose(negative, splat(100), splat(-100)));
    return choose(is_nan(x), x, scaled * choose(negative, splat(0x1p-100), splat(0x1p100)));
}

INLINE vf64 vexpm1(vf64 x) {
    const vmask small = lt(vabs(x), splat(0.3465));
    return all(small) ? expm1_reduced(x) : choose(small, expm1_reduced(x), vexp(x) - 1);
}

/* log(x 2^-shift) for a positive normal x. */
INLINE vf64 log_shifted(vf64 x, vf64 shift) {
    const vu64 pivot = (vu64)splat(SQRT_HALF);
    const vu64 moved = (vu64)x + ((vu64)splat(1) - pivot);
    const vf64 k = (vf64)((moved >> 52) | (vu64)splat(0x1p52)) - (0x1p52 + 1023) - shift;
    const vf64 f = (vf64)((moved & ((UINT64_C(1) << 52) - 1)) + pivot) - 1;
    const vf64 s = f / (2 + f);
    const vf64 z = s * s;
    /* log(1 + f) = 2 s + s^3 tail, and 2 s = f - s f. */
    const vf64 reduced = vfma(s, vfma(z, POLYNOMIAL(z, LOG_TAIL), -f), f);
    return vfma(k, splat(LN2_PIECES[0]), vfma(k, splat(LN2_PIECES[1]), reduced));
}

INLINE vf64 log_ordinary(vf64 x) { return log_shifted(x, splat(0)); }

INLINE vf64 vlog(vf64 x) {
    if (__builtin_expect(all(within(x, DBL_MIN, DBL_MAX)), 1)) {
        return log_ordinary(x);
    }
    const vmask tiny = lt(x, splat(DBL_MIN));
    const vf64 y = log_shifted(choose(tiny, x * 0x1p54, x), zero_unless(tiny, splat(54)));
    const vf64 edge = choose(eq(x, splat(0)), splat(-INFINITY), nan_unless(lt(splat(0), x), x));
    return choose(within(x, DBL_TRUE_MIN, DBL_MAX), y, edge);
}

INLINE vf64 vlog1p(vf64 x) {
    const vf64 u = 1 + x;
    return vlog(u) + zero_unless(within(u, DBL_MIN, DBL_MAX), (x - (u - 1)) / u);
}

/* Whole powers up to 64 are products, so that 2^3 is exactly 8; their error is up to 1 + |y| units.
 * The others go through exp, with an error of up to 4 + 4 |y log x| units. */
INLINE vf64 vpow(vf64 x, vf64 y) {
    const vmask whole = eq(vfloor(y), y);
    const vmask repeated = whole & le(vabs(y), splat(64));
    vf64 product = splat(1);
    if (any(repeated)) {
        const vu64 count = to_integer(zero_unless(repeated, vabs(y)));
        vf64 square = x;
        for (int bit = 0; bit < 7; bit++) {
            product = choose(top_bit(count << (63 - bit)), product * square, product);
            square *= square;
        }
        product = choose(lt(y, splat(0)), 1 / product, product);
        if (all(repeated)) {
            return product;
        }
    }
    vf64 power = choose(eq(vabs(x), splat(1)), splat(1), vexp(y * vlog(vabs(x))));
    power = choose(whole & lt(vfloor(y * 0.5) * 2, y), vcopysign(power, x), power);
    power = nan_unless(whole | ~(lt(x, splat(0)) & is_finite(x)), power);
    return choose(repeated, product, power);
}

/* The exact remainder with the sign of a, as C's fmod. */
INLINE vf64 vfmod(vf64 a, vf64 b) {
    const vf64 divisor = vabs(b);
    const vf64 q = vfloor(vabs(a) / divisor);
    if (all(lt(q, splat(0x1p26)) & within(divisor, 0x1p-900, 0x1p900))) {
        const vf64 head = (vf64)((vu64)divisor & ~((UINT64_C(1) << 27) - 1));
        const vf64 r = (vabs(a) - q * head) - q * (divisor - head);
        return vcopysign(r + zero_unless(lt(r, splat(0)), divisor), a);
    }
    for (int i = 0; i < LANES; i++) {
        a[i] = fmod(a[i], b[i]);
    }
    return a;
}

/* Both for |r| <= pi/4. */
INLINE vf64 sin_reduced(vf64 r) { return vfma(r * (r * r), POLYNOMIAL(r * r, SIN_TAIL), r); }
INLINE vf64 cos_reduced(vf64 r) { return vfma(r * r, POLYNOMIAL(r * r, COS_TAIL), splat(1)); }

/* sin(x + quarters pi/2). Beyond 2^27 the result is that of a number within half a unit of x. */
INLINE vf64 sin_turned(vf64 x, uint64_t quarters) {
    const vmask moderate = lt(vabs(x), splat(0x1p27));
    if (!all(moderate)) {
        x = choose(moderate, x, vfmod(x, splat(2 * PI)));
    }
    const vf64 rounded = x * (2 / PI) + ROUNDER;
    const vf64 k = rounded - ROUNDER;
    for (int i = 0; i < 4; i++) {
        x -= k * HALF_PI_PIECES[i];
    }
    const vu64 quadrant = (vu64)rounded + quarters;
    const vf64 y = choose(top_bit(quadrant << 63), cos_reduced(x), sin_reduced(x));
    return (vf64)((vu64)y ^ ((quadrant << 62) & SIGN_BIT));
}

INLINE vf64 vatan2(vf64 y, vf64 x) {
    const vf64 small = vmin(vabs(x), vabs(y));
    const vf64 large = vmax(vabs(x), vabs(y));
    const vf64 t =
        zero_unless(lt(splat(0), large), choose(eq(small, large), splat(1), small / large));
    const vmask steep = lt(splat(0.4142135623730951), t); /* tan(pi/8) */
    const vf64 r = choose(steep, (t - 1) / (t + 1), t);
    vf64 angle = r + r * (r * r) * POLYNOMIAL(r * r, ATAN_TAIL) + zero_unless(steep, splat(PI / 4));
    angle = choose(lt(vabs(x), vabs(y)), PI / 2 - angle, angle);
    angle = choose(top_bit((vu64)x), PI - angle, angle);
    return nan_unless(~either_nan(x, y), vcopysign(angle, y));
}
