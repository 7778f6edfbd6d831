/* The cell's equations, shared by every block that holds a cell. kernel.py is the same in Python.
 *
 * Index 0 is the negative electrode and 1 the positive. Modes of the two alternate, and their number is a multiple
 * of four. The upper-case constants come from model/kernel_data.py. Concentrations are stoichiometries. */

#include <float.h>
#include <math.h>

/* A resting cell is driven by this current instead of zero, so that no mode ever decays into denormal numbers. */
#define TINY 1e-100
/* Floors that keep the extended voltage finite in a cell driven far out of range. */
#define LEAST_SITES 1e-6
#define LEAST_SALT 1e-2
/* SOC may pass 0 or 1 by this much unflagged, since a measured rest is never quite zero current. */
#define SOC_MARGIN 1e-3

/* What depends only on the step size and the temperature. */
typedef struct {
    double h, temperature;
    double decay[MODES], integral[MODES], drive[MODES];
    double salt_decay[2], salt_drive[2];
    double kinetic[2], resistance, thermal_voltage;
} Coefficients;

typedef struct {
    double mean[2], surface[2];
    double salt[2]; /* relative change of the electrolyte's concentration */
    double mode[MODES];
} State;

/* A straight piece of a curve. */
typedef struct {
    double value, slope;
} Line;

static inline double at_least(double value, double floor) { return value > floor ? value : floor; }

static inline double at_most(double value, double ceiling) { return value < ceiling ? value : ceiling; }

#if EXTENDED
static inline double arrhenius(double activation, double temperature) {
    return exp(activation * (1 / REFERENCE_TEMPERATURE - 1 / temperature));
}
#endif

static inline void kernel_coefficients(Coefficients *k, double h, double temperature) {
    double speed[2] = {1, 1};
    k->h = h;
#if EXTENDED
    const double salt_speed = arrhenius(SALT_ACTIVATION, temperature);
    for (int s = 0; s < 2; s++) {
        const double rise = -expm1(-SALT_RATE[s] * salt_speed * h);
        speed[s] = arrhenius(DIFFUSION_ACTIVATION[s], temperature);
        k->kinetic[s] = KINETIC[s] / arrhenius(REACTION_ACTIVATION[s], temperature);
        k->salt_decay[s] = 1 - rise;
        k->salt_drive[s] = rise * SALT_GAIN[s] / salt_speed;
    }
    k->resistance = SOLID_RESISTANCE + LIQUID_RESISTANCE / arrhenius(CONDUCTION_ACTIVATION, temperature);
#else
    temperature = REFERENCE_TEMPERATURE;
    k->kinetic[0] = KINETIC[0];
    k->kinetic[1] = KINETIC[1];
    k->resistance = SOLID_RESISTANCE + LIQUID_RESISTANCE;
#endif
    k->temperature = temperature;
    k->thermal_voltage = VOLTS_PER_KELVIN * temperature;
    for (int i = 0; i < MODES; i++) {
        const double rate = RATE[i] * speed[i & 1];
        const double rise = -expm1(-rate * h);
        k->decay[i] = 1 - rise;
        k->integral[i] = rise / rate;
        k->drive[i] = k->integral[i] * DRIVE[i];
    }
}

/* Renew the coefficients, unless the step differs from the last only by the rounding of the master's clock. */
static inline int kernel_prepare(Coefficients *k, double time, double h, double temperature) {
    const int same_step = fabs(h - k->h) <= 2 * DBL_EPSILON * (fabs(time) + h) && k->h > 0;
    if (same_step && (!EXTENDED || temperature == k->temperature)) return 0;
    kernel_coefficients(k, h, temperature);
    return 1;
}

static inline void kernel_rest(State *x, double soc) {
    for (int s = 0; s < 2; s++) {
        x->mean[s] = x->surface[s] = EMPTY[s] + WINDOW[s] * soc;
        x->salt[s] = 0;
    }
    for (int i = 0; i < MODES; i++) x->mode[i] = 0;
}

/* The exact step under a constant current. */
static inline void kernel_advance(const Coefficients *restrict k, State *restrict x, double h, double current) {
    const double u = fabs(current) < TINY ? TINY : current;
    double sum[4] = {0, 0, 0, 0};
    for (int i = 0; i < MODES; i += 4) {
        for (int lane = 0; lane < 4; lane++) {
            const double mode = k->decay[i + lane] * x->mode[i + lane] + k->drive[i + lane] * u;
            x->mode[i + lane] = mode;
            sum[lane] += SURFACE[i + lane] * mode;
        }
    }
    for (int s = 0; s < 2; s++) {
        x->mean[s] += FLUX[s] * (h * u);
        x->surface[s] = x->mean[s] + (sum[s] + sum[s + 2]);
        if (EXTENDED) x->salt[s] = k->salt_decay[s] * x->salt[s] + k->salt_drive[s] * u;
    }
}

static inline double kernel_soc(const State *x) { return (x->mean[0] - EMPTY[0]) / WINDOW[0]; }

/* A table on an even grid, extended by its end lines. `position` and the slope are counted in intervals. */
static inline Line kernel_line(const double *table, int intervals, double position) {
    const int i = position >= intervals ? intervals - 1 : position > 0 ? (int)position : 0;
    const double rise = table[i + 1] - table[i];
    return (Line){table[i] + (position - i) * rise, rise};
}

/* An electrode's open-circuit potential at the reference temperature, and its slope. */
static inline Line kernel_potential(int s, double stoichiometry) {
    const Line line = kernel_line(OCP[s], CURVE_INTERVALS, (stoichiometry - CURVE_LOW[s]) * CURVE_DENSITY[s]);
    return (Line){line.value, line.slope * CURVE_DENSITY[s]};
}

/* d(open-circuit voltage)/dT. Beyond a curve's range it keeps its end value. */
static inline double kernel_entropic(const double stoichiometry[2]) {
    double side[2] = {0, 0};
#if EXTENDED
    for (int s = 0; s < 2; s++) {
        const double part = (stoichiometry[s] - CURVE_LOW[s]) / (CURVE_HIGH[s] - CURVE_LOW[s]);
        const double position = (part > 1 ? 1 : at_least(part, 0)) * ENTROPIC_INTERVALS;
        side[s] = kernel_line(ENTROPIC[s], ENTROPIC_INTERVALS, position).value;
    }
#else
    (void)stoichiometry;
#endif
    return side[1] - side[0];
}

static inline double kernel_open_circuit(const Coefficients *k, const double stoichiometry[2]) {
    const double voltage = kernel_potential(1, stoichiometry[1]).value - kernel_potential(0, stoichiometry[0]).value;
    if (!EXTENDED || k->temperature == REFERENCE_TEMPERATURE) return voltage;
    return voltage + (k->temperature - REFERENCE_TEMPERATURE) * kernel_entropic(stoichiometry);
}

/* Terminal voltage minus open-circuit voltage at the surfaces: g(u) in the basic physics. */
static inline double kernel_load(const Coefficients *k, const double surface[2], const double salt[2], double current) {
    double a[2] = {fabs(current) * k->kinetic[0], fabs(current) * k->kinetic[1]};
    double polarisation = 0;
#if EXTENDED
    const double level[2] = {at_least(1 + salt[0], LEAST_SALT), at_least(1 + salt[1], LEAST_SALT)};
    for (int s = 0; s < 2; s++) a[s] /= sqrt(at_least(surface[s] * (1 - surface[s]), LEAST_SITES) * level[s]);
    polarisation = ANION_SHARE * log(level[1] / level[0]);
#else
    (void)surface;
    (void)salt;
#endif
    /* asinh(a[0]) + asinh(a[1]) with one logarithm */
    const double reaction = log((a[0] + sqrt(a[0] * a[0] + 1)) * (a[1] + sqrt(a[1] * a[1] + 1)));
    return k->thermal_voltage * (polarisation - copysign(reaction, current)) - k->resistance * current;
}

static inline double kernel_voltage(const Coefficients *k, const double surface[2], const double salt[2],
                                    double current, double series_resistance) {
    return kernel_open_circuit(k, surface) + kernel_load(k, surface, salt, current) - series_resistance * current;
}

/* The power lost against the rested cell's voltage, plus the reversible heat. */
static inline double kernel_heat(const Coefficients *k, const State *x, double current, double voltage) {
    return current * (kernel_open_circuit(k, x->mean) - voltage - k->temperature * kernel_entropic(x->mean));
}

static inline int kernel_out_of_range(const State *x) {
    int out = fabs(kernel_soc(x) - 0.5) > 0.5 + SOC_MARGIN;
    for (int s = 0; s < 2; s++) {
        out |= (x->surface[s] < CURVE_LOW[s]) | (x->surface[s] > CURVE_HIGH[s]);
        if (EXTENDED) out |= 1 + x->salt[s] < LEAST_SALT;
    }
    return out;
}

/* In mol/m3, in the order of `concentration_outputs`: both surfaces, both means, all shells, all corrected shells. */
static inline double kernel_concentration(const State *x, int index) {
    if (index < 4) return C_MAX[index & 1] * (index < 2 ? x->surface : x->mean)[index & 1];
    const int shells = SHELLS_NEG + SHELLS_POS, row = (index - 4) % shells, s = row >= SHELLS_NEG;
    double deviation = 0;
    for (int i = 0; i < MODES / 2; i++) deviation += PROFILE[row][i] * x->mode[2 * i + s];
    return C_MAX[s] * (x->mean[s] + (index - 4 < shells ? 1 : CORRECTION[row]) * deviation);
}
