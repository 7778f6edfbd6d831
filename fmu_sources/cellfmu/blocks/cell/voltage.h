/* The cell's voltages and heat at a point of its state. voltage.py is the same in Python, and gives the equation. */

/* Floors that keep the extended voltage finite in a cell driven far out of range. */
#define LEAST_SITES 1e-6
#define LEAST_SALT 1e-2
/* Of the anode's potential; voltage.py explains them. */
#define STARVING 0.75
#define EVENING 0.5
#define MOST_SALT 3.0
#define SPREAD 0.35
#define UNSPREAD 0.1
#define SPREADING 0.03

/* d(open-circuit voltage)/dT */
static inline double kernel_entropic(const Data *d, const double stoichiometry[2]) {
    return curve_entropic(d, 1, stoichiometry[1]) - curve_entropic(d, 0, stoichiometry[0]);
}

/* Midway between the branches of any hysteresis. */
static inline double kernel_open_circuit(const Data *d, const Coefficients *k, const double stoichiometry[2]) {
    const double voltage = curve_potential(d, 1, stoichiometry[1]).value - curve_potential(d, 0, stoichiometry[0]).value;
    if (!EXTENDED || k->temperature == d->reference_temperature) return voltage;
    return voltage + (k->temperature - d->reference_temperature) * kernel_entropic(d, stoichiometry);
}

/* How far hysteresis lifts one electrode's potential. */
static inline double kernel_branch(const Data *d, const Point *p, int s) {
    return HYSTERESIS ? p->hysteresis[s] * curve_table(d->half_gap[s], p->surface[s]) : 0;
}

static inline double kernel_salt(const Point *p, int s) { return at_least(1 + p->lag[s], LEAST_SALT); }

/* One electrode's overpotential is thermal_voltage asinh(this times the reacting current), at a level of salt. */
static inline double kernel_kinetic_in(const Data *d, const Coefficients *k, const Point *p, int s, double salt) {
    double kinetic = k->kinetic[s];
    if (EXTENDED) kinetic /= sqrt(at_least(p->surface[s] * (1 - p->surface[s]), LEAST_SITES) * salt);
    return VARYING_REACTION ? kinetic / curve_table(d->reaction_factor[s], p->surface[s]) : kinetic;
}

static inline double kernel_kinetic(const Data *d, const Coefficients *k, const Point *p, int s) {
    return kernel_kinetic_in(d, k, p, s, kernel_salt(p, s));
}

/* exp(asinh |a|), whose logarithm is much quicker than the library's asinh. */
static inline double kernel_arsinh_base(double a) { return fabs(a) + sqrt(a * a + 1); }

/* The current that the double layer leaves to the reactions. */
static inline double kernel_reacting(const Coefficients *k, const Point *p, double current) {
    return DOUBLE_LAYER ? k->lag_speed[LAYER] * p->lag[LAYER] : current;
}

/* What the load adds to the voltage inside the cell, before resistance_scale: g(u) in the basic physics. */
static inline double kernel_inner_load(const Data *d, const Coefficients *k, const Point *p, double current) {
    const double reacting = kernel_reacting(k, p, current);
    const double a[2] = {reacting * kernel_kinetic(d, k, p, 0), reacting * kernel_kinetic(d, k, p, 1)};
    const double polarisation = EXTENDED ? d->anion_share * log(kernel_salt(p, 1) / kernel_salt(p, 0)) : 0;
    const double reaction = log(kernel_arsinh_base(a[0]) * kernel_arsinh_base(a[1]));
    double load = k->thermal_voltage * (polarisation - copysign(reaction, reacting)) - k->resistance * current;
    for (int i = FIRST_SLOW; i < LAGS; i++) load -= p->lag[i];
    return load;
}

static inline double kernel_series(const Coefficients *k) {
    return EXTENDED ? k->series_resistance * k->series_factor : k->series_resistance;
}

/* The terminal voltage minus the open-circuit voltage at the surfaces, from the inner load. */
static inline double kernel_outer_load(const Data *d, const Coefficients *k, const Point *p, double current,
                                       double inner) {
    const double load = k->resistance_scale * (inner - kernel_series(k) * current);
    return HYSTERESIS ? load + (kernel_branch(d, p, 1) - kernel_branch(d, p, 0)) : load;
}

static inline double kernel_load(const Data *d, const Coefficients *k, const Point *p, double current) {
    return kernel_outer_load(d, k, p, current, kernel_inner_load(d, k, p, current));
}

static inline double kernel_voltage(const Data *d, const Coefficients *k, const Point *p, double current) {
    return kernel_open_circuit(d, k, p->surface) + kernel_load(d, k, p, current);
}

/* The negative electrode against lithium at the separator, where plating starts. */
static inline double kernel_anode(const Data *d, const Coefficients *k, const Point *p, double current) {
    const double warmer = EXTENDED ? k->temperature - d->reference_temperature : 0;
    const double salt = EXTENDED ? at_most(at_least(p->lag[0], -MOST_SALT), MOST_SALT) : 0;
    const double starved = EXTENDED ? exp(-STARVING * salt) : 1;
    const double a = kernel_kinetic_in(d, k, p, 0, 1) * starved * kernel_reacting(k, p, current);
    const double even = k->anode_resistance * current + (EXTENDED ? k->thermal_voltage * d->anode_salt * salt : 0);
    const double reaction = k->thermal_voltage * copysign(log(kernel_arsinh_base(a)), a);
    const double load = reaction + even * EVENING / (EVENING + fabs(even));
    const double x = p->surface[0];
    const double spread = SPREAD * at_least(x - UNSPREAD, 0) * fabs(even) / (fabs(even) + SPREADING);
    double rested = curve_potential(d, 0, x).value;
    const double fullest = at_most(x + spread, at_least(x, d->curve_high[0]));
    if (EXTENDED) rested = (rested + curve_potential(d, 0, x - spread).value + curve_potential(d, 0, fullest).value) / 3;
    if (warmer != 0) rested += warmer * curve_entropic(d, 0, x);
    return rested + kernel_branch(d, p, 0) + k->resistance_scale * load;
}

/* The power lost against the rested cell's voltage, plus the reversible heat. */
static inline double kernel_heat(const Data *d, const Coefficients *k, const State *x, double current, double voltage) {
    return current * (kernel_open_circuit(d, k, x->mean) - voltage - k->temperature * kernel_entropic(d, x->mean));
}
