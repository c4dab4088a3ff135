/* Every primitive operation of a model graph. Go reads their names and arities from here.
 *
 * Truth values are 0, 1 and NaN for "unknown". Comparisons and choices pass NaN on, where NumPy's
 * would swallow it, so that a fault cannot turn into a plausible number. */
#pragma once

enum { MOTES_SMALL_COUNT = 128 }; /* See poisson_log_mass. */

/* X(name, arity, the result for one vector in terms of a, b and c) */
// clang-format off
#define MOTES_PURE_OPS(X)                                                                  \
    X(copy, 1, a)                                                                          \
    X(add, 2, a + b)                                                                       \
    X(subtract, 2, a - b)                                                                  \
    X(multiply, 2, a * b)                                                                  \
    X(divide, 2, a / b)                                                                    \
    X(multiply_add, 3, a * b + c)                                                          \
    X(subtract_add, 3, (a - b) + c)                                                        \
    X(subtract_multiply, 3, (a - b) * c)                                                   \
    X(negative, 1, -a)                                                                     \
    X(absolute, 1, vabs(a))                                                                \
    X(copysign, 2, vcopysign(a, b))                                                        \
    X(sqrt, 1, vsqrt(a))                                                                   \
    X(floor, 1, vfloor(a))                                                                 \
    X(rint, 1, vrint(a))                                                                   \
    X(fmod, 2, vfmod(a, b))                                                                \
    X(minimum, 2, choose(is_nan(a), a, vmin(a, b)))                                        \
    X(maximum, 2, choose(is_nan(a), a, vmax(a, b)))                                        \
    X(less, 2, verdict(lt(a, b), a, b))                                                    \
    X(less_equal, 2, verdict(le(a, b), a, b))                                              \
    X(equal, 2, verdict(eq(a, b), a, b))                                                   \
    X(isnan, 1, zero_unless(is_nan(a), splat(1)))                                          \
    X(both, 2, zero_unless(~(eq(a, splat(0)) | eq(b, splat(0))), a * b))                   \
    X(where, 3, choose(is_nan(a), a, choose(eq(a, splat(0)), c, b)))                       \
    X(require, 3, nan_unless(le(b, a) & le(a, c), a))                                      \
    X(exp, 1, vexp(a))                                                                     \
    X(expm1, 1, vexpm1(a))                                                                 \
    X(log, 1, vlog(a))                                                                     \
    X(log1p, 1, vlog1p(a))                                                                 \
    X(power, 2, vpow(a, b))                                                                \
    X(sin, 1, sin_turned(a, 0))                                                            \
    X(cos, 1, sin_turned(a, 1))                                                            \
    X(arctan2, 2, vatan2(a, b))                                                            \
    X(gammaln, 1, vlgamma(a))                                                              \
    X(factorial_rest, 1, factorial_rest(a))                                                \
    X(deviance, 2, deviance(a, b))                                                         \
    X(poisson_log_mass, 3, poisson_log_mass(a, b, c))                                      \
    X(normal_kernel, 3, normal_kernel(a, b, c))                                            \
    X(erf, 1, verf(a))                                                                     \
    X(erfc, 1, verfc(a))                                                                   \
    X(log_ndtr, 1, log_ndtr(a))                                                            \
    X(ndtri_exp, 1, ndtri_exp(a))

/* X(name, arity, the call that fills `out` for n particles from the arguments args) */
#define MOTES_RANDOM_OPS(X)                                                                \
    X(draw_uniform, 0, fill_uniform(out, n, &g))                                           \
    X(draw_normal, 0, fill_normal(out, n, &g))                                             \
    X(draw_gamma, 1, fill_gamma(out, args[0], false, n, &g))                               \
    X(draw_log_gamma, 1, fill_gamma(out, args[0], true, n, &g))                            \
    X(draw_poisson, 1, fill_poisson(out, args[0], n, &g))                                  \
    X(draw_binomial, 2, fill_binomial(out, args[0], args[1], n, &g))          

#define MOTES_OP_CODE(name, arity, result) MOTES_OP_##name,
enum {
    MOTES_OP_scalar, /* spreads one of the scalar inputs over a vector */
    MOTES_PURE_OPS(MOTES_OP_CODE)
    MOTES_RANDOM_OPS(MOTES_OP_CODE)
    MOTES_OP_COUNT
};
// clang-format on
