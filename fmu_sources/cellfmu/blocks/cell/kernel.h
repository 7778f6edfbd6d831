/* The cell's states and how they move, shared by every block that holds a cell. kernel.py is the same in Python.
 *
 * Index 0 is the negative electrode and 1 the positive. data.py describes the data `d`, and the upper-case constants.
 * Those say which terms exist, so a term that a cell lacks compiles to nothing. */

#include <float.h>
#include <math.h>

#include "curves.h"

#include "condition.h"

/* A resting cell is driven by this current instead of zero, so that no mode ever decays into denormal numbers. */
#define TINY 1e-100
/* SOC may pass 0 or 1 by this much unflagged, since a measured rest is never quite zero current. */
#define SOC_MARGIN 1e-3
/* A diffusivity that varies is held over parts of a step: the first lasts SHORTEST_PART seconds, and each later one
 * should move a surface by PART_REACH. A part is never shorter than PART_SHARE of the time done, which bounds the work. */
#define SHORTEST_PART 1.25
#define PART_REACH 1e-3
#define PART_SHARE 2e-3
/* Under a steady current the centre is this many times as far from the mean as the surface is. */
#define CENTRE_DEPTH 1.5

enum { LAYER = 2, FIRST_SLOW = 3 };

/* The exact step of the modes. */
typedef struct {
    double decay[MODES], integral[MODES], drive[MODES];
} ModalStep;

/* What depends only on the parameters, the temperature and the step size. */
typedef struct {
    Condition cell;
    double series_resistance, resistance_scale;
    double temperature, thermal_voltage, speed[2], kinetic[2], lag_speed[LAGS];
    double resistance, anode_resistance, series_factor;
    double h, lag_decay[LAGS], lag_drive[LAGS];
    ModalStep modal; /* not used where the diffusivity varies */
} Coefficients;

/* The part of the state that the voltage depends on. */
typedef struct {
    double surface[2], hysteresis[2], lag[LAGS];
} Point;

typedef struct {
    Point at;
    double mean[2], mode[MODES];
} State;

#include "voltage.h"

static inline int kernel_has_mode(int i) { return i / 2 < (i & 1 ? MODES_POS : MODES_NEG); }

static inline int kernel_has_lag(int i) { return i < LAYER ? EXTENDED : i == LAYER ? DOUBLE_LAYER : 1; }

static inline double arrhenius(double activation, double coldness) {
    return EXTENDED && activation != 0 ? exp(activation * coldness) : 1;
}

static inline void kernel_temperature(const Data *d, Coefficients *k, double temperature) {
    k->temperature = EXTENDED ? temperature : d->reference_temperature;
    const double coldness = 1 / d->reference_temperature - 1 / k->temperature;
    k->thermal_voltage = d->volts_per_kelvin * k->temperature;
    for (int s = 0; s < 2; s++) {
        k->speed[s] = k->cell.diffusion[s] * arrhenius(d->diffusion_activation[s], coldness);
        k->kinetic[s] = k->cell.kinetic[s] / arrhenius(d->reaction_activation[s], coldness);
    }
    for (int i = 0; i < LAGS; i++)
        k->lag_speed[i] = i == 1 ? k->lag_speed[0] : kernel_has_lag(i) ? arrhenius(d->lag_activation[i], coldness) : 1;
    const double conduction = arrhenius(d->conduction_activation, coldness);
    k->resistance = d->solid_resistance + d->liquid_resistance / conduction;
    k->anode_resistance = d->anode_resistance / conduction;
    k->series_factor = 1 / arrhenius(d->series_activation, coldness);
}

/* `speed` has a factor on the rate of each mode. */
static inline void kernel_modes_step(const Data *d, const Condition *cell, const double *speed, double h, ModalStep *m) {
    for (int i = 0; i < MODES; i++) {
        const double rate = d->rate[i] * speed[i];
        const double rise = kernel_has_mode(i) ? -expm1(-rate * h) : 1;
        m->decay[i] = 1 - rise;
        m->integral[i] = rise / rate;
        m->drive[i] = m->integral[i] * d->drive[i] * cell->crowding[i & 1];
    }
}

/* The same with one factor for each electrode. */
static inline void kernel_modal_step(const Data *d, const Condition *cell, const double speed[2], double h,
                                     ModalStep *m) {
    double each[MODES];
    for (int i = 0; i < MODES; i++) each[i] = speed[i & 1];
    kernel_modes_step(d, cell, each, h, m);
}

static inline void kernel_step_size(const Data *d, Coefficients *k, double h) {
    k->h = h;
    for (int i = 0; i < LAGS; i++) {
        const double rise = kernel_has_lag(i) ? -expm1(-d->lag_rate[i] * k->lag_speed[i] * h) : 0;
        k->lag_decay[i] = 1 - rise;
        k->lag_drive[i] = kernel_has_lag(i) ? rise * d->lag_gain[i] / k->lag_speed[i] : 0;
    }
    if (!VARYING_DIFFUSIVITY) kernel_modal_step(d, &k->cell, k->speed, h, &k->modal);
}

/* The parameters that may change between steps. */
static inline void kernel_tune(Coefficients *k, const Variables *v) {
    k->series_resistance = v->series_resistance;
    k->resistance_scale = v->resistance_scale;
}

/* The cell at rest at `initial_soc`. */
static inline void kernel_start(const Data *d, Coefficients *k, State *x, const Variables *v, double temperature) {
    condition_set(&k->cell, d, v);
    kernel_tune(k, v);
    kernel_temperature(d, k, temperature);
    kernel_step_size(d, k, 0);
    *x = (State){.mean = {0, 0}};
    for (int s = 0; s < 2; s++) {
        x->mean[s] = x->at.surface[s] = k->cell.empty[s] + k->cell.window[s] * v->initial_soc;
#if HYSTERESIS
        x->at.hysteresis[s] = s ? v->initial_hysteresis : -v->initial_hysteresis;
#endif
    }
}

/* Most steps need no new coefficients, and are quicker with this work kept out of them. */
#ifdef __GNUC__
__attribute__((noinline, unused))
#endif
static void kernel_renew(const Data *d, Coefficients *k, double h, double temperature) {
    if (EXTENDED && temperature != k->temperature) kernel_temperature(d, k, temperature);
    kernel_step_size(d, k, h);
}

/* Renew the coefficients, unless the step differs from the last only by the rounding of the master's clock. */
static inline int kernel_prepare(const Data *d, Coefficients *k, const Variables *v, double time, double h,
                                 double temperature) {
    const int same_step = h == k->h || (fabs(h - k->h) <= 2 * DBL_EPSILON * (fabs(time) + h) && k->h > 0);
    kernel_tune(k, v);
    if (same_step && (!EXTENDED || temperature == k->temperature)) return 0;
    kernel_renew(d, k, h, temperature);
    return 1;
}

/* The factor on a mode's rate for a stretch of stoichiometry. */
static inline double kernel_stretch_speed(const Data *d, const Coefficients *k, int s, double one, double other) {
    if (!VARYING_DIFFUSIVITY) return k->speed[s];
    return k->speed[s] * curve_mean(d->diffusivity_factor[s], d->diffusivity_sum[s], one, other);
}

/* The same for the mean alone, moved by `ahead`. */
static inline double kernel_speed(const Data *d, const Coefficients *k, const State *x, int s, double ahead) {
    return kernel_stretch_speed(d, k, s, x->mean[s] + ahead, x->mean[s] + ahead);
}

/* The factor on each mode's rate, once `charge` more has flowed. From the slowest to the fastest, the modes span the
 * profile from the centre to the surface, and each takes the mean diffusivity of its own stretch. */
static inline void kernel_speeds(const Data *d, const Coefficients *k, const State *x, double charge, double *speed) {
    for (int s = 0; s < 2; s++) {
        double outer = x->mean[s] + k->cell.flux[s] * charge;
        double inner = outer - CENTRE_DEPTH * (d->surface[s] * x->mode[s]);
        for (int i = s; i < MODES; i += 2) {
            outer += d->surface[i] * x->mode[i];
            speed[i] = kernel_has_mode(i) ? kernel_stretch_speed(d, k, s, inner, outer) : 1;
            inner = outer;
        }
    }
}

/* The modal step with the diffusivities of its middle. */
static inline void kernel_varying_step(const Data *d, const Coefficients *k, const State *x, double h, double current,
                                       ModalStep *m) {
    double speed[MODES];
    kernel_speeds(d, k, x, h * current / 2, speed);
    kernel_modes_step(d, &k->cell, speed, h, m);
}

static inline void kernel_diffuse(const Data *restrict d, const Condition *restrict cell, const ModalStep *restrict m,
                                  State *restrict x, double h, double u) {
    double sum[4] = {0, 0, 0, 0};
    for (int i = 0; i < MODES; i += 4) {
        for (int lane = 0; lane < 4; lane++) {
            const double mode = m->decay[i + lane] * x->mode[i + lane] + m->drive[i + lane] * u;
            x->mode[i + lane] = mode;
            sum[lane] += d->surface[i + lane] * mode;
        }
    }
    for (int s = 0; s < 2; s++) {
        x->mean[s] += cell->flux[s] * (h * u);
        x->at.surface[s] = x->mean[s] + (sum[s] + sum[s + 2]);
    }
}

static inline void kernel_diffuse_in_parts(const Data *d, const Coefficients *k, State *x, double h, double u) {
    for (double left = h, part = SHORTEST_PART; left > 0;) {
        const double before[2] = {x->at.surface[0], x->at.surface[1]};
        ModalStep m;
        part = at_most(part, left);
        kernel_varying_step(d, k, x, part, u, &m);
        kernel_diffuse(d, &k->cell, &m, x, part, u);
        left -= part;
        const double moved = at_least(fabs(x->at.surface[0] - before[0]), fabs(x->at.surface[1] - before[1]));
        part = at_least(part * PART_REACH / at_least(moved, PART_REACH / 2), SHORTEST_PART);
        part = at_least(part, PART_SHARE * (h - left));
    }
}

/* What a step does outside the particles. */
static inline void kernel_polarise(const Data *d, const Coefficients *restrict k, State *restrict x, double h, double u) {
    for (int i = 0; i < LAGS; i++)
        if (kernel_has_lag(i)) x->at.lag[i] = k->lag_decay[i] * x->at.lag[i] + k->lag_drive[i] * u;
    for (int s = 0; HYSTERESIS && s < 2; s++) {
        const double moved = d->hysteresis_decay[s] * k->cell.flux[s] * (h * u);
        if (moved != 0) x->at.hysteresis[s] += (copysign(1, moved) + x->at.hysteresis[s]) * expm1(-fabs(moved));
    }
}

static inline double kernel_driving(double current) { return fabs(current) < TINY ? TINY : current; }

/* One step under a constant current, of the size that the coefficients are for. All is exact but a varying diffusivity. */
static inline void kernel_advance(const Data *d, const Coefficients *restrict k, State *restrict x, double h,
                                  double current) {
    const double u = kernel_driving(current);
    if (VARYING_DIFFUSIVITY) kernel_diffuse_in_parts(d, k, x, h, u);
    else kernel_diffuse(d, &k->cell, &k->modal, x, h, u);
    kernel_polarise(d, k, x, h, u);
}

/* The rates of change that kernel_advance integrates, for Model Exchange. The surfaces' are left at 0. */
static inline State kernel_rates(const Data *d, const Coefficients *k, const State *x, double current) {
    State rate = {.mean = {k->cell.flux[0] * current, k->cell.flux[1] * current}};
    double speed[MODES];
    kernel_speeds(d, k, x, 0, speed);
    for (int i = 0; i < MODES; i++)
        rate.mode[i] = d->drive[i] * k->cell.crowding[i & 1] * current - d->rate[i] * speed[i] * x->mode[i];
    for (int i = 0; i < LAGS; i++)
        rate.at.lag[i] = d->lag_rate[i] * (d->lag_gain[i] * current - k->lag_speed[i] * x->at.lag[i]);
    for (int s = 0; s < 2; s++)
        rate.at.hysteresis[s] = -d->hysteresis_decay[s] * (rate.mean[s] + x->at.hysteresis[s] * fabs(rate.mean[s]));
    return rate;
}

static inline double kernel_soc(const Coefficients *k, const State *x) {
    return (x->mean[0] - k->cell.empty[0]) / k->cell.window[0];
}

/* How far the cell is from the nearest end of its range. */
static inline double kernel_room(const Data *d, const Coefficients *k, const State *x) {
    const double soc = kernel_soc(k, x);
    double room = at_most(soc, d->fullest - soc) + SOC_MARGIN;
    for (int s = 0; s < 2; s++) {
        room = at_most(room, at_most(x->at.surface[s] - d->curve_low[s], d->curve_high[s] - x->at.surface[s]));
        if (EXTENDED) room = at_most(room, 1 + x->at.lag[s] - LEAST_SALT);
    }
    return room;
}

static inline int kernel_out_of_range(const Data *d, const Coefficients *k, const State *x) {
    return kernel_room(d, k, x) < 0;
}

#define CONCENTRATIONS (4 + 2 * (SHELLS_NEG + SHELLS_POS))

/* In mol/m3, in the order of `concentration_outputs`: both surfaces, both means, all shells, all corrected shells. */
static inline double kernel_concentration(const Data *d, const State *x, int index) {
    if (index < 4) return d->c_max[index & 1] * (index < 2 ? x->at.surface : x->mean)[index & 1];
    const int shells = SHELLS_NEG + SHELLS_POS, row = (index - 4) % shells, s = row >= SHELLS_NEG;
    double deviation = 0;
    for (int i = 0; i < MODES / 2; i++) deviation += d->profile[row][i] * x->mode[2 * i + s];
    return d->c_max[s] * (x->mean[s] + (index - 4 < shells ? 1 : d->correction[row]) * deviation);
}
