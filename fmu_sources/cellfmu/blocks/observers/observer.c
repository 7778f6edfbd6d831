/* The paper's observer, sampled: predict exactly, then correct through one scalar equation. */

#include "kernel.h"

#define TOLERANCE 1e-13
#define MOST_ITERATIONS 200

typedef struct {
    Coefficients k;
    State x;
    double mode_gain[MODES], mean_gain[2], surface_gain[2];
    double residual;
} Block;

/* G = (integral of exp(A s) over the step) L, and what it does to each surface. */
static void renew_gain(Block *b, double scale) {
    for (int s = 0; s < 2; s++) b->surface_gain[s] = b->mean_gain[s] = scale * b->k.h * SOC_GAIN * WINDOW[s];
    for (int i = 0; i < MODES; i++) {
        b->mode_gain[i] = scale * b->k.integral[i] * MODE_GAIN[i];
        b->surface_gain[i & 1] += SURFACE[i] * b->mode_gain[i];
    }
}

/* The r with r + h(x + G r) = measured, by Newton's method from the last r, kept inside a bracket. */
static inline double solve(const Block *b, double measured) {
    const double *gain = b->surface_gain;
    double r = b->residual, low = -HUGE_VAL, high = HUGE_VAL;
    for (int i = 0; i < MOST_ITERATIONS; i++) {
        const Line negative = kernel_potential(0, b->x.surface[0] + gain[0] * r);
        const Line positive = kernel_potential(1, b->x.surface[1] + gain[1] * r);
        const double excess = r + (positive.value - negative.value) - measured;
        if (fabs(excess) <= TOLERANCE * (1 + fabs(measured))) break;
        high = excess > 0 ? r : high;
        low = excess > 0 ? low : r;
        double following = r - excess / at_least(1 + positive.slope * gain[1] - negative.slope * gain[0], 0.5);
        if (following != r && !(low < following && following < high)) following = (low + high) / 2;
        if (following == r) break;
        r = following;
    }
    return r;
}

static void block_start(Block *b, Variables *v, double time) {
    (void)time;
    kernel_coefficients(&b->k, 0, 0);
    kernel_rest(&b->x, v->initial_soc);
    b->residual = 0;
    v->soc = kernel_soc(&b->x);
    v->voltage_estimate = kernel_open_circuit(&b->k, b->x.surface);
    v->certified = LEAST_SCALE <= v->gain_scale && v->gain_scale <= MOST_SCALE;
}

static void block_step(Block *b, Variables *v, double time, double h) {
    if (kernel_prepare(&b->k, time, h, 0)) renew_gain(b, v->gain_scale);
    kernel_advance(&b->k, &b->x, h, v->current);
    const double load = kernel_load(&b->k, b->x.surface, b->x.salt, v->current) - v->series_resistance * v->current;
    if (v->valid && v->voltage > 0) {
        const double r = b->residual = solve(b, v->voltage - load);
        for (int i = 0; i < MODES; i++) b->x.mode[i] += b->mode_gain[i] * r;
        for (int s = 0; s < 2; s++) {
            b->x.mean[s] += b->mean_gain[s] * r;
            b->x.surface[s] += b->surface_gain[s] * r;
        }
        v->voltage_estimate = v->voltage - r;
    } else {
        v->voltage_estimate = kernel_open_circuit(&b->k, b->x.surface) + load;
    }
    v->soc = kernel_soc(&b->x);
}

static double block_derive(const Block *b, const Variables *v, int index) {
    if (index > 0) return kernel_concentration(&b->x, index - 1);
    double soc = v->soc;
    for (int i = 0; i < MODES; i++) soc += CORRECTED_SOC[i] * b->x.mode[i];
    return soc;
}
