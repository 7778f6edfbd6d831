/* The paper's observer, sampled: predict exactly, then correct through one scalar equation. */

#include "kernel.h"

#define TOLERANCE 1e-13
#define MOST_ITERATIONS 200

typedef struct {
    Coefficients k;
    State x;
    double mode_gain[MODES], mean_gain[2], surface_gain[2];
    double residual, gain_scale;
} Block;

/* G = (integral of exp(A s) over the step) L, and what it does to each surface. */
static void renew_gain(const Data *d, Block *b, double scale) {
    b->gain_scale = scale;
    for (int s = 0; s < 2; s++)
        b->surface_gain[s] = b->mean_gain[s] = scale * b->k.h * d->soc_gain * b->k.cell.window[s];
    for (int i = 0; i < MODES; i++) {
        b->mode_gain[i] = scale * b->k.modal.integral[i] * d->mode_gain[i];
        b->surface_gain[i & 1] += d->surface[i] * b->mode_gain[i];
    }
}

/* The r with r + h(x + G r) = measured, by Newton's method from the last r, kept inside a bracket. */
static inline double solve(const Data *d, const Block *b, double measured) {
    const double *gain = b->surface_gain;
    double r = b->residual, low = -HUGE_VAL, high = HUGE_VAL;
    for (int i = 0; i < MOST_ITERATIONS; i++) {
        const Line negative = curve_potential(d, 0, b->x.at.surface[0] + gain[0] * r);
        const Line positive = curve_potential(d, 1, b->x.at.surface[1] + gain[1] * r);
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

/* The resistances and the reaction rates enter only g(u), which the proof does not use. */
static inline int certified(const Data *d, const Variables *v) {
    const int as_designed = v->capacity_scale == 1 && v->diffusivity_scale_neg == 1 && v->diffusivity_scale_pos == 1 &&
                            v->lithium_loss == 0 && v->active_material_loss_neg == 0 && v->active_material_loss_pos == 0;
    return as_designed && d->least_scale <= v->gain_scale && v->gain_scale <= d->most_scale;
}

static void block_start(const Data *d, Block *b, Variables *v, double time) {
    (void)time;
    kernel_start(d, &b->k, &b->x, v, 0);
    b->residual = 0;
    v->soc = kernel_soc(&b->k, &b->x);
    v->voltage_estimate = kernel_open_circuit(d, &b->k, b->x.at.surface);
    v->certified = certified(d, v);
}

static void block_step(const Data *d, Block *b, Variables *v, double time, double h) {
    if (kernel_prepare(d, &b->k, v, time, h, 0) || v->gain_scale != b->gain_scale) {
        renew_gain(d, b, v->gain_scale);
        v->certified = certified(d, v);
    }
    kernel_advance(d, &b->k, &b->x, h, v->current);
    const double load = kernel_load(d, &b->k, &b->x.at, v->current);
    if (v->valid && v->voltage > 0) {
        const double r = b->residual = solve(d, b, v->voltage - load);
        for (int i = 0; i < MODES; i++) b->x.mode[i] += b->mode_gain[i] * r;
        for (int s = 0; s < 2; s++) {
            b->x.mean[s] += b->mean_gain[s] * r;
            b->x.at.surface[s] += b->surface_gain[s] * r;
        }
        v->voltage_estimate = v->voltage - r;
    } else {
        v->voltage_estimate = kernel_open_circuit(d, &b->k, b->x.at.surface) + load;
    }
    v->soc = kernel_soc(&b->k, &b->x);
}

static double block_derive(const Data *d, const Block *b, const Variables *v, int index) {
    if (index > 0) return kernel_concentration(d, &b->x, index - 1);
    double soc = v->soc;
    for (int i = 0; i < MODES; i++) soc += d->corrected_soc[i] * b->x.mode[i];
    return soc;
}
