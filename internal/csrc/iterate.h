/* A loop in which each lane replaces its state by the body's result for as long as it wants to.
 *
 * The table has `dim` columns for the body's result, `dim` for the state, and then the values that
 * the body captured. A lane has stopped when the last component of its state is zero. */
#pragma once

#include "interpreter.h"

INLINE vmask is_running(const double *flags) { return ~eq(load(flags), splat(0)); }

INLINE bool any_running(const double *flags, int n) {
    for (int i = 0; i < n; i += LANES) {
        if (any(is_running(flags + i))) {
            return true;
        }
    }
    return false;
}

/* Takes up to job.rounds rounds, each with the next job.draws draws. It reports trouble, and leaves
 * the state as it was before that round, when a running lane gets a result that is not finite. */
static motes_progress iterate(const motes_instruction *code, double *shared, double *registers,
                              double *table, motes_launch launch, motes_loop job) {
    const int64_t stride = launch.input_stride;
    double *state = table + (job.dim * stride);
    const double *flags = state + ((job.dim - 1) * stride);
    const memory_map memory = map_memory(registers, shared, state, table, &launch);
    const int n = padded(launch.particles, launch.block);
    int64_t rounds = 0;
    for (; any_running(flags, n); rounds++, launch.first_draw += job.draws) {
        if (rounds == job.rounds) {
            return (motes_progress){rounds, MOTES_UNFINISHED};
        }
        execute_all(code, &memory, n, &launch);
        for (int i = 0; i < n; i += LANES) {
            if (any(is_running(flags + i) & ~all_finite(table + i, job.dim, stride))) {
                return (motes_progress){rounds, MOTES_TROUBLE};
            }
        }
        for (int i = 0; i < n; i += LANES) {
            const vmask running = is_running(flags + i);
            for (int64_t at = i; at < job.dim * stride; at += stride) {
                store(state + at, choose(running, load(table + at), load(state + at)));
            }
        }
    }
    return (motes_progress){rounds, MOTES_FINISHED};
}
