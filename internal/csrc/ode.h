/* The adaptive low-storage Runge-Kutta pair RK4(3)5[2R+]C (Kennedy, Carpenter and Lewis, 2000).
 *
 * Each lane has its own time and step size, and a step size of zero marks one that has stopped.
 * kernels.h describes the table of columns that holds all of the integrator's state. */
#pragma once

#include "interpreter.h"

enum { STAGES = 5 };

#define RK_A1 (970286171893.0 / 4311952581923.0)
#define RK_A2 (6584761158862.0 / 12103376702013.0)
#define RK_A3 (2251764453980.0 / 15575788980749.0)
#define RK_A4 (26877169314380.0 / 34165994151039.0)
#define RK_B1 (1153189308089.0 / 22510343858157.0)
#define RK_B2 (1772645290293.0 / 4653164025191.0)
#define RK_B3 (-1672844663538.0 / 4480602732383.0)
#define RK_B4 (2114624349019.0 / 3568978502595.0)
#define RK_B5 (5198255086312.0 / 14908931495163.0)

/* A stage's weight in the next stage's input, in the solution and in the error, and its time. */
static const struct {
    double input, solution, error, time;
} TABLEAU[STAGES] = {
    {RK_A1, RK_B1, RK_B1 - (1016888040809.0 / 7410784769900.0), 0},
    {RK_A2, RK_B2, RK_B2 - (11231460423587.0 / 58533540763752.0), RK_A1},
    {RK_A3, RK_B3, RK_B3 + (1563879915014.0 / 6823010717585.0), RK_B1 + RK_A2},
    {RK_A4, RK_B4, RK_B4 - (606302364029.0 / 971179775848.0), RK_B1 + RK_B2 + RK_A3},
    {0, RK_B5, RK_B5 - (1097981568119.0 / 3980877426909.0), RK_B1 + RK_B2 + RK_B3 + RK_A4},
};

/* log(1e-8): the controller remembers no squared error below that. */
static const double LEAST_MEMORY = -18.420680743952367;

/* The parts of the table. Those from `state` to `input` have one column for each component. */
typedef struct {
    double *controls, *state, *solution, *error, *slope, *input, *time, *captured;
    int64_t dim, stride;
} ode_table;

INLINE ode_table ode_columns(double *table, int64_t dim, int64_t stride) {
    double *state = table + (MOTES_ODE_CONTROLS * stride);
    const int64_t part = dim * stride;
    double *input = state + (MOTES_ODE_INPUT_PART * part);
    return (ode_table){table,
                       state,
                       state + part,
                       state + (2 * part),
                       state + (3 * part),
                       input,
                       input + part,
                       input + part + stride,
                       dim,
                       stride};
}

INLINE double *control(const ode_table *t, int which, int i) {
    return t->controls + (which * t->stride) + i;
}

/* One component's running sums. The error lacks its factor of h. */
typedef struct {
    vf64 input, solution, error;
} stage_sums;

/* The traced and the fused right-hand sides share these two, and so give the same bits. */
INLINE stage_sums add_stage(int stage, vf64 h, vf64 slope, vf64 solution, vf64 error) {
    const vf64 weight = splat(TABLEAU[stage].error);
    return (stage_sums){vfma(TABLEAU[stage].input * h, slope, solution),
                        vfma(TABLEAU[stage].solution * h, slope, solution),
                        stage == 0 ? weight * slope : vfma(weight, slope, error)};
}

INLINE vf64 add_squared_error(vf64 total, vf64 before, stage_sums after, vf64 h, vf64 rtol,
                              vf64 atol) {
    const vf64 scale = vfma(rtol, vmax(vabs(before), vabs(after.solution)), atol);
    const vf64 relative = h * after.error / scale;
    return vfma(relative, relative, total);
}

INLINE void finish_stage(int stage, const ode_table *t, int i) {
    const vf64 h = load(control(t, MOTES_ODE_STEP, i));
    const vf64 rtol = load(control(t, MOTES_ODE_RTOL, i));
    const vf64 atol = load(control(t, MOTES_ODE_ATOL, i));
    vf64 squares = splat(0);
    for (int64_t at = i; at < t->dim * t->stride; at += t->stride) {
        const vf64 solution = load((stage == 0 ? t->state : t->solution) + at);
        const stage_sums sums =
            add_stage(stage, h, load(t->slope + at), solution, load(t->error + at));
        store(t->solution + at, sums.solution);
        if (stage < STAGES - 1) {
            store(t->input + at, sums.input);
            store(t->error + at, sums.error);
        } else {
            squares = add_squared_error(squares, load(t->state + at), sums, h, rtol, atol);
        }
    }
    if (stage == STAGES - 1) {
        store(control(t, MOTES_ODE_SQUARES, i), squares);
    }
}

/* Tries a step in lanes [lo, hi), with the right-hand side in `code`. */
static void attempt_traced(ode_table t, int lo, int hi, const motes_instruction *code,
                           memory_map memory, const motes_launch *launch) {
    memory.base[MOTES_INPUT] = t.input + lo;
    memory.base[MOTES_OUTPUT] = t.slope + lo;
    for (int64_t column = 0; column < t.dim * t.stride; column += t.stride) {
        for (int i = lo; i < hi; i += LANES) {
            store(t.input + column + i, load(t.state + column + i));
        }
    }
#pragma GCC unroll 5
    for (int stage = 0; stage < STAGES; stage++) {
        for (int i = lo; i < hi; i += LANES) {
            const vf64 elapsed = load(control(&t, MOTES_ODE_ELAPSED, i)) +
                                 (TABLEAU[stage].time * load(control(&t, MOTES_ODE_STEP, i)));
            store(t.time + i, load(control(&t, MOTES_ODE_ORIGIN, i)) + elapsed);
        }
        execute_all(code, &memory, hi - lo, launch);
        for (int i = lo; i < hi; i += LANES) {
            finish_stage(stage, &t, i);
        }
    }
}

/* Tries a step of Lorenz '96 in one vector of lanes. `sums` is room for each component. */
INLINE void lorenz_step(const ode_table *t, int i, int64_t dim, stage_sums *restrict sums) {
    const vf64 h = load(control(t, MOTES_ODE_STEP, i));
    const vf64 forcing = load(t->captured + i);
#pragma GCC unroll 8
    for (int64_t d = 0; d < dim; d++) {
        const vf64 x = load(t->state + (d * t->stride) + i);
        sums[d] = (stage_sums){x, x, splat(0)};
    }
#pragma GCC unroll 5
    for (int stage = 0; stage < STAGES; stage++) {
        /* The inputs are replaced in order, so the old neighbours ride along. */
        const vf64 first = sums[0].input;
        vf64 two_back = sums[dim - 2].input;
        vf64 back = sums[dim - 1].input;
#pragma GCC unroll 8
        for (int64_t d = 0; d < dim; d++) {
            const vf64 here = sums[d].input;
            const vf64 ahead = d + 1 < dim ? sums[d + 1].input : first;
            const vf64 slope = (back * (ahead - two_back)) - here + forcing;
            sums[d] = add_stage(stage, h, slope, sums[d].solution, sums[d].error);
            two_back = back;
            back = here;
        }
    }
    const vf64 rtol = load(control(t, MOTES_ODE_RTOL, i));
    const vf64 atol = load(control(t, MOTES_ODE_ATOL, i));
    vf64 squares = splat(0);
#pragma GCC unroll 8
    for (int64_t d = 0; d < dim; d++) {
        const int64_t at = (d * t->stride) + i;
        store(t->solution + at, sums[d].solution);
        squares = add_squared_error(squares, load(t->state + at), sums[d], h, rtol, atol);
    }
    store(control(t, MOTES_ODE_SQUARES, i), squares);
}

INLINE vmask is_moving(const ode_table *t, int i) {
    return lt(splat(0), load(control(t, MOTES_ODE_STEP, i)));
}

static void attempt_lorenz(ode_table t, int lo, int hi) {
    enum { USUAL = 8 }; /* The paper's dimension, which fits in the vector registers. */
    for (int i = lo; i < hi; i += LANES) {
        if (!any(is_moving(&t, i))) {
            continue;
        }
        if (t.dim == USUAL) {
            stage_sums sums[USUAL];
            lorenz_step(&t, i, USUAL, sums);
        } else { /* The fused form leaves the columns of the error unused. */
            lorenz_step(&t, i, t.dim, (stage_sums *)t.error);
        }
    }
}

/* Hairer's proportional-integral rule for the next step, as a multiple of this one. */
INLINE vf64 step_factor(double *memory, vf64 mean_square, vmask accepted) {
    /* vmin turns NaN into a large error. */
    const vf64 log_square = log_ordinary(vmax(vmin(mean_square, splat(1e30)), splat(1e-30)));
    const vf64 exponent = (-0.085 * log_square) + zero_unless(accepted, 0.02 * load(memory));
    store(memory, choose(accepted, vmax(log_square, splat(LEAST_MEMORY)), load(memory)));
    return vmin(vmax(0.9 * exp_ordinary(exponent), splat(0.2)), splat(10));
}

/* Keeps or rejects the attempt in one vector of lanes, and sizes the next. */
INLINE void judge_attempt(const ode_table *t, int i) {
    const vf64 mean_square = load(control(t, MOTES_ODE_SQUARES, i)) * (1.0 / (double)t->dim);
    const vmask moving = is_moving(t, i);
    const vmask accepted = moving & le(mean_square, splat(1));
    for (int64_t at = i; at < t->dim * t->stride; at += t->stride) {
        store(t->state + at, choose(accepted, load(t->solution + at), load(t->state + at)));
    }
    const vf64 end = load(control(t, MOTES_ODE_DURATION, i));
    vf64 h = load(control(t, MOTES_ODE_STEP, i));
    vf64 now = load(control(t, MOTES_ODE_ELAPSED, i));
    now = choose(accepted, choose(lt(h, end - now), now + h, end), now);
    store(control(t, MOTES_ODE_ELAPSED, i), now);
    const vmask unfinished = moving & lt(now, end);
    if (any(unfinished)) {
        h *= step_factor(control(t, MOTES_ODE_MEMORY, i), mean_square, accepted);
        h = choose(lt(end - now, 1.01 * h), end - now, h);
    }
    store(control(t, MOTES_ODE_STEP, i), zero_unless(unfinished & lt(now, now + h), h));
}

/* The first attempt spans the whole duration. A lane with a NaN to start from makes none. */
INLINE void begin_ode(const ode_table *t, int n) {
    for (int i = 0; i < n; i += LANES) {
        const vmask valid = all_finite(t->state + i, t->dim, t->stride) &
                            all_finite(t->controls + i, MOTES_ODE_GIVEN, t->stride);
        store(control(t, MOTES_ODE_STEP, i),
              zero_unless(valid, load(control(t, MOTES_ODE_DURATION, i))));
        store(control(t, MOTES_ODE_ELAPSED, i), splat(0));
        store(control(t, MOTES_ODE_MEMORY, i), splat(LEAST_MEMORY));
    }
}

/* Narrows [lo, hi) to the groups from the first to the last that has a moving lane. */
INLINE void narrow(int *lo, int *hi, const ode_table *t) {
    while (*lo < *hi && !any(is_moving(t, *lo))) {
        *lo += LANES;
    }
    while (*lo < *hi && !any(is_moving(t, *hi - LANES))) {
        *hi -= LANES;
    }
    if (*lo < *hi) {
        *lo &= -MOTES_GROUP;
        *hi = padded(*hi, MOTES_BLOCK);
    }
}

INLINE bool all_solved(const ode_table *t, int n) {
    for (int i = 0; i < n; i += LANES) {
        const vmask arrived =
            eq(load(control(t, MOTES_ODE_ELAPSED, i)), load(control(t, MOTES_ODE_DURATION, i)));
        if (!all(arrived & all_finite(t->state + i, t->dim, t->stride))) {
            return false;
        }
    }
    return true;
}

/* Makes up to job.rounds attempts in each lane, and can be called again to go on. It reports
 * trouble when all lanes have stopped, and one of them early or at a state that is not finite. */
static motes_progress solve_ode(const motes_instruction *code, double *shared, double *registers,
                                double *table, motes_launch launch, motes_loop job) {
    const ode_table t = ode_columns(table, job.dim, launch.input_stride);
    const memory_map memory = map_memory(registers, shared, t.input, t.slope, &launch);
    const int n = padded(launch.particles, launch.block);
    if (job.begin) {
        begin_ode(&t, n);
    }
    int lo = 0;
    int hi = n;
    int64_t rounds = 0;
    for (narrow(&lo, &hi, &t); lo < hi; narrow(&lo, &hi, &t), rounds++) {
        if (rounds == job.rounds) {
            return (motes_progress){rounds, MOTES_UNFINISHED};
        }
        if (job.lorenz) {
            attempt_lorenz(t, lo, hi);
        } else {
            attempt_traced(t, lo, hi, code, memory, &launch);
        }
        for (int i = lo; i < hi; i += LANES) {
            if (any(is_moving(&t, i))) {
                judge_attempt(&t, i);
            }
        }
    }
    return (motes_progress){rounds, all_solved(&t, n) ? MOTES_FINISHED : MOTES_TROUBLE};
}
