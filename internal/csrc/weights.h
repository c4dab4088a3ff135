/* Log-weights to sums and moments. Each block is scaled by its own peak, so weighing needs no
 * pass over the other blocks and runs while the particles are still in cache. */
#pragma once

#include "interpreter.h"

/* Sums keep one term for each position in a group, and add those in a fixed tree. */
typedef struct {
    vf64 part[GROUP_VECTORS];
} group_sum;

// NOLINTBEGIN(bugprone-macro-parentheses): i and v are names to declare.
#define EACH_VECTOR(i, v, n)                                                                       \
    for (int64_t group = 0; group < (n); group += MOTES_GROUP)                                     \
    _Pragma("GCC unroll 8") for (int64_t v = 0, i = group; v < GROUP_VECTORS; v++, i += LANES)
// NOLINTEND(bugprone-macro-parentheses)

INLINE double total_of(group_sum sum) {
    for (int half = GROUP_VECTORS / 2; half > 0; half /= 2) {
        for (int v = 0; v < half; v++) {
            sum.part[v] += sum.part[v + half];
        }
    }
    return fold_sum(sum.part[0]);
}

INLINE double peak_of(const double *values, int64_t n) {
    vf64 peaks[2] = {splat(-INFINITY), splat(-INFINITY)};
    EACH_VECTOR(i, v, n) { peaks[v % 2] = vmax(peaks[v % 2], load(values + i)); }
    return fold_max(vmax(peaks[0], peaks[1]));
}

/* exp(log_weight - peak), but 0 below e^-300, so that no square of it is a slow subnormal. */
INLINE vf64 relative_weight(vf64 log_weight, double peak) {
    const vf64 depth = log_weight - peak;
    const vmask counts = lt(splat(-300), depth);
    return zero_unless(counts, exp_ordinary(zero_unless(counts, depth)));
}

/* The weighted mean, and the weighted squares about it, unless a value is not finite. With
 * `masked`, a value of zero weight may be anything. */
INLINE void moments_of(double *mean, double *squares, const double *values, const double *weights,
                       double sum, int64_t n, bool masked) {
    group_sum first = {0};
    EACH_VECTOR(i, v, n) {
        const vf64 w = load(weights + i);
        const vf64 x = masked ? zero_unless(lt(splat(0), w), load(values + i)) : load(values + i);
        first.part[v] = vfma(w, x, first.part[v]);
    }
    const double centre = sum > 0 ? total_of(first) / sum : 0;
    group_sum second = {0};
    EACH_VECTOR(i, v, n) {
        const vf64 w = load(weights + i);
        vf64 gap = load(values + i) - centre;
        gap = masked ? zero_unless(lt(splat(0), w), gap) : gap;
        second.part[v] = vfma(w * gap, gap, second.part[v]);
    }
    *mean = centre;
    *squares = total_of(second);
}

/* Whether a particle of positive weight got a NaN, or an infinite weight or state. */
static bool is_fault(double before, double increment, const double *state,
                     const motes_weighing *job) {
    if (before == -INFINITY) {
        return false;
    }
    bool fault = !(increment < INFINITY);
    for (int64_t j = 0; j < job->dim; j++) {
        const double x = state[j * job->stride];
        fault |= isnan(x) || (isinf(x) && increment > -INFINITY);
    }
    return fault;
}

/* False if a state is not finite or a density is NaN or +inf, and for some huge values. */
INLINE bool looks_finite(const double *densities, const double *states, int n,
                         const motes_weighing *job) {
    group_sum sum = {0};
    EACH_VECTOR(i, v, n) { sum.part[v] += vmax(splat(0), load(densities + i)); }
    for (int64_t j = 0; j < job->dim; j++) {
        EACH_VECTOR(i, v, n) { sum.part[v] += load(states + (j * job->stride) + i); }
    }
    return isfinite(total_of(sum));
}

/* Gives faults zero weight and counts them, or returns false at the first. */
static bool clear_faults(motes_faults *faults, double *densities, const double *log_weights,
                         const double *states, int64_t start, const motes_weighing *job) {
    for (int64_t i = start; i < start + MOTES_BLOCK && i < job->particles; i++) {
        if (is_fault(job->carry ? log_weights[i] : 0, densities[i], states + i, job)) {
            faults->first = faults->count++ ? faults->first : i;
            if (!job->drop_faults) {
                return false;
            }
            densities[i] = -INFINITY;
        } else if (!(densities[i] < INFINITY)) {
            densities[i] = -INFINITY;
        }
    }
    return true;
}

/* Returns the largest of the new log-weights. */
INLINE double add_densities(double *log_weights, const double *densities, int n,
                            const motes_weighing *job) {
    const double shift = job->shift;
    const bool carry = job->carry;
    group_sum peaks;
    for (int v = 0; v < GROUP_VECTORS; v++) {
        peaks.part[v] = splat(-INFINITY);
    }
    EACH_VECTOR(i, v, n) {
        const vf64 w = load(densities + i) + (carry ? load(log_weights + i) + shift : splat(shift));
        store(log_weights + i, w);
        peaks.part[v] = vmax(peaks.part[v], w);
    }
    return peak_of((const double *)&peaks, MOTES_GROUP);
}

INLINE void tabulate_block(double *table, const double *log_weights, double peak,
                           const double *states, bool finite, int n, const motes_weighing *job) {
    _Alignas(64) double weights[MOTES_BLOCK];
    for (int i = 0; i < n; i += LANES) {
        store(weights + i, relative_weight(load(log_weights + i), peak));
    }
    group_sum sums = {0};
    group_sum squares = {0};
    EACH_VECTOR(i, v, n) {
        const vf64 w = load(weights + i);
        sums.part[v] += w;
        squares.part[v] = vfma(w, w, squares.part[v]);
    }
    const double sum = total_of(sums);
    const int64_t row = job->table_stride;
    table[MOTES_PEAK * row] = peak;
    table[MOTES_SUM * row] = sum;
    table[MOTES_SQUARES * row] = total_of(squares);
    for (int64_t j = 0; job->moments && j < job->dim; j++) {
        double *mean = table + ((MOTES_MOMENTS + 2 * j) * row);
        if (finite) {
            moments_of(mean, mean + row, states + (j * job->stride), weights, sum, n, false);
        } else {
            moments_of(mean, mean + row, states + (j * job->stride), weights, sum, n, true);
        }
    }
}

/* Sets the log-weights to the log-densities plus job.shift, plus their old values if job.carry,
 * and fills one column of the table for each block. It may overwrite the densities. */
static motes_faults weigh(double *table, double *log_weights, double *densities,
                          const double *states, motes_weighing job) {
    motes_faults faults = {0, -1};
    for (int64_t start = 0; start < job.particles; start += MOTES_BLOCK, table++) {
        const int n = padded(job.particles - start, MOTES_BLOCK);
        for (int64_t i = job.particles; i < start + n; i++) {
            densities[i] = -INFINITY;
        }
        const bool finite = looks_finite(densities + start, states + start, n, &job);
        if (!finite && !clear_faults(&faults, densities, log_weights, states, start, &job)) {
            break;
        }
        const double peak = add_densities(log_weights + start, densities + start, n, &job);
        tabulate_block(table, log_weights + start, peak, states + start, finite, n, &job);
    }
    return faults;
}

/* Joins the table's `blocks` columns, padded with empty ones, and fills the row of shares.
 * totals gets the rows of one such column, but with the log of the absolute total in place of
 * the share and with variances in place of the squares about the means. */
static void summarise(double *totals, double *table, int64_t blocks, int64_t dim) {
    const double peak = peak_of(table + (MOTES_PEAK * blocks), blocks);
    double *shares = table + (MOTES_SHARE * blocks);
    const double *sums = table + (MOTES_SUM * blocks);
    group_sum total = {0};
    group_sum squares = {0};
    EACH_VECTOR(i, v, blocks) {
        const vf64 scale = relative_weight(load(table + (MOTES_PEAK * blocks) + i), peak);
        store(shares + i, scale * load(sums + i));
        total.part[v] += load(shares + i);
        squares.part[v] += scale * scale * load(table + (MOTES_SQUARES * blocks) + i);
    }
    const double sum = total_of(total);
    totals[MOTES_PEAK] = peak;
    totals[MOTES_SUM] = sum;
    totals[MOTES_SQUARES] = total_of(squares);
    totals[MOTES_SHARE] = peak + vlog(splat(sum))[0];
    for (int64_t row = MOTES_MOMENTS; row < MOTES_MOMENTS + 2 * dim; row += 2) {
        double between;
        moments_of(totals + row, &between, table + (row * blocks), shares, sum, blocks, true);
        group_sum inside = {0};
        EACH_VECTOR(i, v, blocks) {
            const vf64 share = load(shares + i);
            const vf64 variance = load(table + ((row + 1) * blocks) + i) / load(sums + i);
            inside.part[v] += zero_unless(lt(splat(0), share), share * variance);
        }
        totals[row + 1] = (between + total_of(inside)) / sum;
    }
}

/* weights = scale exp(log_weights - peak), for exactly n values. */
static void normalise(double *weights, const double *log_weights, int64_t n, double peak,
                      double scale) {
    for (int64_t i = 0; i < n; i += LANES) {
        const vf64 w = scale * relative_weight(load(log_weights + i), peak);
        if (n - i >= LANES) {
            store(weights + i, w);
        } else {
            memcpy(weights + i, &w, (size_t)(n - i) * sizeof(double));
        }
    }
}
