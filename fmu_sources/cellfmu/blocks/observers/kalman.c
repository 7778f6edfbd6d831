/* A bank of extended Kalman filters for the state of charge. kalman.py is the same in Python, and explains it. */

#include <stdint.h>

#include "kernel.h"

#define NOISE_TIME 20.0
#define MISFIT_TIME 30.0
#define SIFTING_TIME 60.0
#define LOST_TIME 120.0
#define RELAXATION_TIME 300.0
#define LOAD_TIME 1000.0
#define CURVE_TIME 36000.0
#define BIAS_TIME 360000.0
#define CURVE_SPAN 0.1
#define LEAST_SHIFT 0.005
#define MOST_MISFIT 0.01
#define MOST_SURPRISE 10.0
#define MOST_DRIFT 0.02
#define LOST_LEVEL 9.0
#define LEAST_WEIGHT 1e-12
#define LEAST_VARIANCE 1e-12

enum { SOC, BIAS, OFFSET, SHIFT, LOAD, RELAXATION, STATES };

typedef struct {
    double weight, x[STATES], P[STATES][STATES];
} Hypothesis;

/* How a reading compares with what one hypothesis expects. */
typedef struct {
    double innovation, spread, PH[STATES], loss, strangeness;
} Comparison;

typedef struct {
    Coefficients k;
    State x;
    Hypothesis bank[HYPOTHESES];
    uint32_t count, seeded;
    double age, blind, misfit, lost, loss;
} Block;

static inline double square(double value) { return value * value; }

static inline double within(double value, double low, double high) { return at_most(at_least(value, low), high); }

static void begin(Hypothesis *each, const Variables *v, double weight, double soc, double soc_std) {
    const double std[STATES] = {soc_std,     v->current_bias_std, v->ocv_std,
                                LEAST_SHIFT, v->load_error_std,   v->initial_unrest_std};
    *each = (Hypothesis){weight, {soc}, {{0}}};
    for (int i = 0; i < STATES; i++) each->P[i][i] = square(std[i]);
}

static void seed(const Data *d, Block *b, const Variables *v, double guess, double spread) {
    const double shrink = spread / hypot(spread, 1.0 / HYPOTHESES);
    double total = 0;
    for (int n = 0; n < HYPOTHESES; n++) {
        const double gap = shrink * (d->seed_soc[n] - guess);
        begin(&b->bank[n], v, d->seed_width[n] * exp(-square(gap / spread) / 2), guess + gap, shrink * d->seed_width[n] / 2);
        total += b->bank[n].weight;
    }
    for (int n = 0; n < HYPOTHESES; n++) b->bank[n].weight /= total;
    b->count = HYPOTHESES;
    b->seeded = 1;
    b->age = b->misfit = b->lost = 0;
}

static void predict(Block *b, const Variables *v, double h, double current) {
    const double per_ampere = h / (3600 * b->k.cell.capacity), moved = fabs(current) * per_ampere;
    const double curve = exp(-moved / CURVE_SPAN - h / CURVE_TIME);
    const double keep[STATES] = {1, exp(-h / BIAS_TIME), curve, curve, exp(-h / LOAD_TIME), exp(-h / RELAXATION_TIME)};
    double lag = 0;
    for (int s = 0; s < 2; s++) lag = at_least(lag, fabs((b->x.at.surface[s] - b->x.mean[s]) / b->k.cell.window[s]));
    double noise[STATES] = {square(v->charge_error_std) * moved,
                            square(v->current_bias_std),
                            square(v->ocv_std),
                            square(LEAST_SHIFT) + square(at_most(v->diffusion_error_std * lag, 1)),
                            square(v->load_error_std),
                            square(v->load_error_std) * b->loss};
    for (int i = BIAS; i < STATES; i++) noise[i] *= 1 - square(keep[i]);
    for (Hypothesis *each = b->bank; each < b->bank + b->count; each++) {
        each->x[SOC] = within(each->x[SOC] - per_ampere * (v->current - each->x[BIAS]), -1, 2);
        for (int i = 0; i < STATES; i++) each->P[SOC][i] += per_ampere * each->P[BIAS][i];
        for (int i = 0; i < STATES; i++) each->P[i][SOC] += per_ampere * each->P[i][BIAS];
        for (int i = 0; i < STATES; i++) {
            each->x[i] *= keep[i];
            for (int j = 0; j < STATES; j++) each->P[i][j] *= keep[i] * keep[j];
            each->P[i][i] += noise[i];
        }
    }
}

/* The open-circuit voltage at an SOC, rested or with the present lag of the surfaces, which it leaves in `surface`. */
static inline double open_circuit(const Data *d, const Block *b, double soc, int lagging, double surface[2]) {
    for (int s = 0; s < 2; s++)
        surface[s] = b->k.cell.empty[s] + b->k.cell.window[s] * soc + (lagging ? b->x.at.surface[s] - b->x.mean[s] : 0);
    return kernel_open_circuit(d, &b->k, surface);
}

static inline void compare(const Data *d, const Block *b, const Variables *v, const Hypothesis *each, double current, Comparison *c) {
    const double *x = each->x, soc = x[SOC] + x[SHIFT];
    const double doubt = at_least(each->P[SOC][SOC] + 2 * each->P[SOC][SHIFT] + each->P[SHIFT][SHIFT], LEAST_VARIANCE);
    const double reach = sqrt(doubt);
    Point point = b->x.at;
    double *surface = point.surface;
    const double rested = open_circuit(d, b, soc, 0, surface), above = open_circuit(d, b, soc + reach, 1, surface);
    const double slope = (above - open_circuit(d, b, soc - reach, 1, surface)) / (2 * reach);
    double voltage = open_circuit(d, b, soc, 1, surface);
    voltage += kernel_load(d, &b->k, &point, current);
    const double loss = c->loss = voltage - rested, H[STATES] = {slope, 0, 1, slope, loss, 1};
    c->innovation = v->voltage - (voltage + x[OFFSET] + x[LOAD] * loss + x[RELAXATION]);
    c->spread = 0;
    for (int i = 0; i < STATES; i++) c->PH[i] = 0;
    for (int j = 0; j < STATES; j++)
        for (int i = 0; i < STATES; i++) c->PH[i] += H[j] * each->P[j][i];
    for (int i = 0; i < STATES; i++) c->spread += H[i] * c->PH[i];
    c->spread = at_least(c->spread, 0);
    const double plausible = square(v->voltage_std) + square(v->ocv_std) + square(loss) + square(slope) * doubt;
    c->strangeness = square(v->voltage - voltage) / plausible;
}

static void correct(const Data *d, Block *b, const Variables *v, double h, double current) {
    Comparison found[HYPOTHESES];
    double surprise[HYPOTHESES];
    double misfit = HUGE_VAL, strangeness = 4 * LOST_LEVEL, least = HUGE_VAL, total = 0;
    b->loss = 0;
    for (uint32_t n = 0; n < b->count; n++) {
        compare(d, b, v, &b->bank[n], current, &found[n]);
        misfit = at_most(misfit, at_least(square(found[n].innovation) - found[n].spread, 0));
        strangeness = at_most(strangeness, found[n].strangeness);
        b->loss += b->bank[n].weight * square(found[n].loss);
    }
    b->misfit += (at_most(misfit, MOST_MISFIT) - b->misfit) * h / (h + MISFIT_TIME);
    b->lost += (strangeness - b->lost) * h / (h + LOST_TIME);
    const double variance = square(v->voltage_std) + square(2 * v->load_error_std) * b->loss + b->misfit + misfit;
    const double samples = 1 + NOISE_TIME / at_least(h, TINY), R = variance * samples;
    for (uint32_t n = 0; n < b->count; n++) {
        const Comparison *c = &found[n];
        Hypothesis *each = &b->bank[n];
        const double inverse = 1 / (R + c->spread + samples * at_least(square(c->innovation) - 9 * c->spread - misfit, 0));
        for (int i = 0; i < STATES; i++) {
            each->x[i] += c->PH[i] * (inverse * c->innovation);
            for (int j = 0; j < STATES; j++) each->P[i][j] -= c->PH[i] * c->PH[j] * inverse;
        }
        if (b->count == 1) return;
        surprise[n] = square(c->innovation) / (R + c->spread) + log1p(c->spread / R);
        least = at_most(least, surprise[n]);
    }
    const double share = (square(v->voltage_std) + square(v->ocv_std)) / (variance + square(v->ocv_std));
    const double trust = b->age < SIFTING_TIME ? 1 : sqrt(share);
    b->age += h;
    for (uint32_t n = 0; n < b->count; n++)
        total += b->bank[n].weight *= exp(-trust * at_most(surprise[n] - least, MOST_SURPRISE * h) / 2);
    for (uint32_t n = 0; n < b->count; n++) b->bank[n].weight /= total;
}

static void merge(Hypothesis *into, const Hypothesis *other) {
    const double share = other->weight / (into->weight + other->weight);
    double gap[STATES];
    for (int i = 0; i < STATES; i++) gap[i] = other->x[i] - into->x[i];
    for (int i = 0; i < STATES; i++) {
        into->x[i] += share * gap[i];
        for (int j = 0; j < STATES; j++)
            into->P[i][j] += share * (other->P[i][j] - into->P[i][j] + (1 - share) * (gap[i] * gap[j]));
    }
    into->weight += other->weight;
}

static void thin(Block *b) {
    uint32_t kept = 0;
    for (uint32_t n = 0; n < b->count; n++) {
        const Hypothesis *each = &b->bank[n];
        Hypothesis *last = &b->bank[kept ? kept - 1 : 0];
        if (each->weight < LEAST_WEIGHT) continue;
        if (kept && 4 * square(each->x[SOC] - last->x[SOC]) < at_most(each->P[SOC][SOC], last->P[SOC][SOC]))
            merge(last, each);
        else if (kept++ != n)
            b->bank[kept - 1] = *each;
    }
    b->count = kept;
    if (kept == 1) b->bank[0].weight = 1;
}

static void publish(const Data *d, Block *b, Variables *v, double current) {
    double soc = 0, bias = 0, variance = 0;
    for (const Hypothesis *each = b->bank; each < b->bank + b->count; each++) {
        soc += each->weight * each->x[SOC];
        bias += each->weight * each->x[BIAS];
    }
    for (const Hypothesis *each = b->bank; each < b->bank + b->count; each++)
        variance += each->weight * (each->P[SOC][SOC] + square(each->x[SOC] - soc));
    v->soc = within(soc, 0, 1);
    v->soc_std = sqrt(within(variance, LEAST_VARIANCE, 1));
    v->current_bias = within(bias, -10 * v->current_bias_std, 10 * v->current_bias_std);
    for (int s = 0; s < 2; s++) {
        const double mean = b->k.cell.empty[s] + b->k.cell.window[s] * within(soc, -1, 2);
        b->x.at.surface[s] += mean - b->x.mean[s];
        b->x.mean[s] = mean;
    }
    v->voltage_estimate = kernel_voltage(d, &b->k, &b->x.at, current);
}

static void block_start(const Data *d, Block *b, Variables *v, double time) {
    (void)time;
    kernel_start(d, &b->k, &b->x, v, v->temperature);
    begin(&b->bank[0], v, 1, v->initial_soc, v->initial_soc_std);
    b->count = 1;
    b->seeded = 0;
    b->age = b->misfit = b->lost = b->loss = b->blind = 0;
    publish(d, b, v, 0);
}

static void block_step(const Data *d, Block *b, Variables *v, double time, double h) {
    const int reading = v->valid && v->voltage > 0;
    const double current = v->current - v->current_bias;
    if (b->count > HYPOTHESES) b->count = HYPOTHESES; /* only a forged saved state has more */
    kernel_prepare(d, &b->k, v, time, h, v->temperature);
    kernel_advance(d, &b->k, &b->x, h, current);
    predict(b, v, h, current);
    b->blind += h;
    if (reading) {
        const int adrift = b->blind * v->current_bias_std > MOST_DRIFT * 3600 * b->k.cell.capacity, lost = b->lost > LOST_LEVEL;
        if (!b->seeded || adrift || lost) {
            publish(d, b, v, current);
            seed(d, b, v, v->soc, lost ? 1 : v->soc_std);
        }
        b->blind = 0;
        correct(d, b, v, h, current);
        thin(b);
    }
    publish(d, b, v, current);
}

static double block_derive(const Data *d, const Block *b, const Variables *v, int index) {
    (void)v;
    return kernel_concentration(d, &b->x, index);
}
