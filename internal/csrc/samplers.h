/* Exact samplers for the gamma, Poisson and binomial laws, over a block of particles.
 *
 * An invalid parameter gives NaN. A particle's draw depends on its own index and parameters
 * alone, whichever lanes it shares a vector with. */
#pragma once

#include "random.h"
#include "special.h"

/* An argument of an operation: `advance` is 1 for a value per particle and 0 for a shared one. */
typedef struct {
    const double *values;
    intptr_t advance;
} argument;

INLINE vf64 lanes_of(argument a, int i) { return load(a.values + (i * a.advance)); }

/* Below this mean, summing the mass function beats rejection, which needs at least 10. */
static const double INVERSION_LIMIT = 30;

static const double REJECTED = -1;

/* The particles still waiting for an accepted proposal, packed so that vectors stay full. */
typedef struct {
    double a[MOTES_BLOCK + LANES], b[MOTES_BLOCK + LANES];
    uint64_t particle[MOTES_BLOCK + LANES];
    int count;
} waiting_list;

/* One proposal, or REJECTED. Unless `exact`, only a cheap sufficient test is made. */
typedef vf64 (*proposal)(vf64 a, vf64 b, vu64 index, uint64_t attempt, bool exact,
                         const motes_stream *stream, uint32_t draw);

INLINE void enlist(waiting_list *list, vmask wanted, vf64 a, vf64 b, vu64 particle) {
    store(list->a + list->count, pack(wanted, a));
    store(list->b + list->count, pack(wanted, b));
    store((double *)list->particle + list->count, pack(wanted, (vf64)particle));
    list->count += count_set(wanted);
}

INLINE void try_waiting(double *out, waiting_list *list, proposal propose, uint64_t attempt,
                        bool exact, const motes_stream *stream, uint32_t draw) {
    const int count = list->count;
    for (int j = count; j < count + LANES; j++) {
        list->a[j] = list->a[count - 1];
        list->b[j] = list->b[count - 1];
        list->particle[j] = list->particle[count - 1];
    }
    double values[MOTES_BLOCK + LANES];
    for (int j = 0; j < count; j += LANES) {
        const vu64 index = (vu64)load((const double *)list->particle + j) + stream->first;
        store(values + j,
              propose(load(list->a + j), load(list->b + j), index, attempt, exact, stream, draw));
    }
    for (int j = 0; j < count; j++) {
        out[list->particle[j]] = values[j];
    }
    store(values + count, splat(0));
    list->count = 0;
    for (int j = 0; j < count; j += LANES) {
        enlist(list, eq(load(values + j), splat(REJECTED)), load(list->a + j), load(list->b + j),
               (vu64)load((const double *)list->particle + j));
    }
}

/* Attempt 0 belongs to the caller. Every sampler here accepts over half of its proposals. */
INLINE void draw_by_rejection(double *out, waiting_list *list, proposal propose,
                              const motes_stream *stream, uint32_t draw) {
    if (list->count > 0) {
        try_waiting(out, list, propose, 1, false, stream, draw);
    }
    for (uint64_t attempt = 1; list->count > 0 && attempt < 1000; attempt++) {
        try_waiting(out, list, propose, attempt, true, stream, draw);
    }
    for (int j = 0; j < list->count; j++) {
        out[list->particle[j]] = NAN;
    }
}

/* Marsaglia and Tsang (2000), for shape >= 1. */
INLINE vf64 propose_gamma(vf64 shape, vf64 unused, vu64 index, uint64_t attempt, bool exact,
                          const motes_stream *stream, uint32_t draw) {
    (void)unused;
    vf64 z;
    vf64 spare;
    to_normals(&z, &spare, philox(index, 2 * attempt, stream, draw));
    const vf64 u = to_uniform(philox(index, (2 * attempt) + 1, stream, draw).first);
    const vf64 d = shape - (1.0 / 3);
    const vf64 root = 1 + z / (3 * vsqrt(d));
    const vf64 value = d * (root * root * root);
    vmask accepted = lt(u, 1 - 0.0331 * (z * z) * (z * z));
    if (exact) {
        accepted |= lt(log_ordinary(u), 0.5 * z * z - deviance(d, vabs(value)));
    }
    return choose(accepted & lt(splat(0), root), value, splat(REJECTED));
}

/* Gamma(shape, 1), or its logarithm, which a tiny shape needs against underflow. */
static void fill_gamma(double *out, argument shapes, bool logarithm, int n,
                       const motes_stream *stream, uint32_t draw) {
    waiting_list list;
    list.count = 0;
    bool any_small = false;
    for (int i = 0; i < n; i += LANES) {
        const vf64 shape = lanes_of(shapes, i);
        const vmask small = lt(shape, splat(1));
        any_small |= any(small);
        enlist(&list, within(shape, DBL_TRUE_MIN, DBL_MAX), choose(small, shape + 1, shape), shape,
               lane_numbers() + (uint64_t)i);
        store(out + i, splat(NAN));
    }
    draw_by_rejection(out, &list, propose_gamma, stream, draw);
    for (int i = 0; logarithm && i < n; i += LANES) {
        store(out + i, vlog(load(out + i)));
    }
    if (!any_small) {
        return;
    }
    double u[MOTES_BLOCK]; /* Gamma(a) is Gamma(a + 1) u^(1 / a). */
    fill_uniform(u, n, stream, draw);
    for (int i = 0; i < n; i += LANES) {
        const vf64 shape = lanes_of(shapes, i);
        const vf64 boost = zero_unless(lt(shape, splat(1)), log_ordinary(load(u + i)) / shape);
        store(out + i, logarithm ? load(out + i) + boost : load(out + i) * vexp(boost));
    }
}

/* The quantile at u of a law with mass(k) = mass(k - 1) (slope / k - offset). The search ends
 * where the mass is below 2^-64, in case rounding keeps the total under u. */
INLINE vf64 invert_mass(vf64 u, vf64 mass, vf64 slope, vf64 offset) {
    vf64 count = splat(0);
    for (int k = 1;; k += 2) {
        vmask beyond;
        for (int i = 0; i < 2; i++) {
            u -= mass;
            mass *= slope * (1.0 / (k + i)) - offset;
            beyond = lt(splat(0), u) & lt(splat(0x1p-64), mass);
            count += zero_unless(beyond, splat(1));
        }
        if (!any(beyond)) {
            return count;
        }
        mass = zero_unless(beyond, mass); /* Finished lanes must not sink into subnormals. */
    }
}

/* Hörmann's transformed rejection (1993), shared by the Poisson and binomial laws. */
typedef struct {
    vf64 count;  /* the proposal */
    vf64 height; /* uniform under the hat, before scaling */
    vmask sure;  /* accepted by the squeeze */
} hat_point;

INLINE hat_point under_hat(random_words words, vf64 a, vf64 b, vf64 centre, vf64 squeeze) {
    const vf64 u = to_uniform(words.first) - 0.5;
    const vf64 v = to_uniform(words.second);
    const vf64 margin = 0.5 - vabs(u);
    const vf64 steepness = a / margin;
    return (hat_point){
        .count = vfloor((2 * steepness + b) * u + centre),
        .height = v * margin / (steepness + b * margin),
        .sure = le(splat(0.07), margin) & le(v, squeeze),
    };
}

INLINE vf64 propose_poisson(vf64 rate, vf64 unused, vu64 index, uint64_t attempt, bool exact,
                            const motes_stream *stream, uint32_t draw) {
    (void)unused;
    const vf64 b = 0.931 + 2.53 * vsqrt(rate);
    const hat_point point = under_hat(philox(index, attempt, stream, draw), 0.02483 * b - 0.059, b,
                                      rate + 0.43, 0.9277 - 3.6224 / (b - 2));
    vmask accepted = point.sure;
    if (exact) {
        const vmask possible = le(splat(0), point.count);
        const vf64 k = choose(possible, point.count, rate);
        const vf64 level = log_ordinary(point.height * (1.1239 + 1.1328 / (b - 3.4)));
        accepted |= possible & le(level, -deviance(k, rate) - factorial_rest(k));
    }
    return choose(accepted, point.count, splat(REJECTED));
}

static void fill_poisson(double *out, argument rates, int n, const motes_stream *stream,
                         uint32_t draw) {
    waiting_list list;
    list.count = 0;
    fill_uniform(out, n, stream, draw);
    for (int i = 0; i < n; i += LANES) {
        const vf64 rate = lanes_of(rates, i);
        const vmask valid = within(rate, 0, DBL_MAX);
        const vmask small = valid & lt(rate, splat(INVERSION_LIMIT));
        vf64 count = splat(0);
        if (any(small)) {
            const vf64 mean = zero_unless(small, rate);
            count = invert_mass(load(out + i), exp_ordinary(-mean), mean, splat(0));
        }
        store(out + i, nan_unless(valid, count));
        if (!all(small)) {
            enlist(&list, valid & ~small, rate, rate, lane_numbers() + (uint64_t)i);
        }
    }
    draw_by_rejection(out, &list, propose_poisson, stream, draw);
}

/* Minus the binomial log-mass, up to a constant. */
INLINE vf64 binomial_surprise(vf64 k, vf64 trials, vf64 mean) {
    return deviance(k, mean) + deviance(trials - k, trials - mean) + factorial_rest(k) +
           factorial_rest(trials - k);
}

/* For p <= 1/2. */
INLINE vf64 propose_binomial(vf64 trials, vf64 p, vu64 index, uint64_t attempt, bool exact,
                             const motes_stream *stream, uint32_t draw) {
    const vf64 mean = trials * p;
    const vf64 sd = vsqrt(mean * (1 - p));
    const vf64 b = 1.15 + 2.53 * sd;
    const vf64 inverse = 1 / b;
    const hat_point point =
        under_hat(philox(index, attempt, stream, draw), 0.0248 * b - 0.0873 + 0.01 * p, b,
                  mean + 0.5, 0.92 - 4.2 * inverse);
    vmask accepted = point.sure;
    if (exact) {
        const vmask possible = le(splat(0), point.count) & le(point.count, trials);
        const vf64 mode = vfloor(mean + p);
        const vf64 k = choose(possible, point.count, mode);
        const vf64 level = log_ordinary(point.height * (2.83 + 5.1 * inverse) * sd);
        accepted |= possible & le(level, binomial_surprise(mode, trials, mean) -
                                             binomial_surprise(k, trials, mean));
    }
    return choose(accepted, point.count, splat(REJECTED));
}

/* Counts the rarer outcome, and turns the count round at the end. */
static void fill_binomial(double *out, argument all_trials, argument chances, int n,
                          const motes_stream *stream, uint32_t draw) {
    waiting_list list;
    list.count = 0;
    fill_uniform(out, n, stream, draw);
    for (int i = 0; i < n; i += LANES) {
        const vf64 trials = lanes_of(all_trials, i);
        const vf64 p = vmin(1 - lanes_of(chances, i), lanes_of(chances, i));
        const vmask valid =
            within(trials, 0, DBL_MAX) & eq(vfloor(trials), trials) & le(splat(0), p);
        const vmask small = valid & lt(trials * p, splat(INVERSION_LIMIT));
        vf64 count = splat(0);
        if (any(small)) {
            const vf64 rare = zero_unless(small, p);
            const vf64 size = zero_unless(small, trials);
            const vf64 common = 1 - rare;
            const vf64 inverse = 1 / common;
            const vf64 log_common = log_ordinary(common) + ((1 - common) - rare) * inverse;
            const vf64 odds = rare * inverse;
            count = invert_mass(load(out + i), exp_ordinary(size * log_common), odds * (size + 1),
                                odds);
            count = vmin(count, size);
        }
        store(out + i, nan_unless(valid, count));
        if (!all(small)) {
            enlist(&list, valid & ~small, trials, p, lane_numbers() + (uint64_t)i);
        }
    }
    draw_by_rejection(out, &list, propose_binomial, stream, draw);
    for (int i = 0; i < n; i += LANES) {
        const vf64 count = load(out + i);
        store(out + i,
              choose(lt(splat(0.5), lanes_of(chances, i)), lanes_of(all_trials, i) - count, count));
    }
}
