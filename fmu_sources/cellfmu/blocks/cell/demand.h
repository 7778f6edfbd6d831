/* The current at which one cell meets a demand at the end of a step. demand.py is the same in Python.
 * Include kernel.h first. */

#define DEMAND_TOLERANCE 1e-10 /* relative, on the power and on the current */
#define DEMAND_MISSED 1e-7     /* a demand is limited when this part of it is not met */
#define AT_LIMIT 1e-13         /* V: closer to a limit than this is on it */
#define SOC_ROUNDING 1e-12     /* closer to empty or full than this is there */
#define NEWTON_ROUNDS 16       /* after these, every other round bisects */
#define DEMAND_ROUNDS 200

/* The state at the end of a step, which is linear in the current: its value at zero current, and its gain. */
typedef struct {
    double surface[2], surface_gain[2], salt[2], salt_gain[2];
} Response;

/* The voltage at one current, and dV/dI: over the step, and at once, with the concentrations frozen. */
typedef struct {
    double voltage, slope, prompt_slope;
} Probe;

/* A power and a current drawn together, and the limits in their direction, which is 1 in discharge and -1 in charge. */
typedef struct {
    double direction, power, current;
    double voltage_limit, current_limit, resistance;
} Demand;

typedef struct {
    double current, voltage;
    int limited;
} Supply;

/* The charge in A s that is left before empty, or before full. */
static inline double demand_charge_left(const State *x, double direction) {
    const double part = direction > 0 ? kernel_soc(x) : 1 - kernel_soc(x);
    return part > SOC_ROUNDING ? part * (3600 * CAPACITY) : 0;
}

/* For a step over which `share` of the unknown current flows, on top of the current `known`. */
static inline Response demand_response(const Coefficients *k, const State *x, double h, double share, double known) {
    Response r;
    double rest[2] = {0, 0}, gain[2] = {0, 0};
    for (int i = 0; i < MODES; i += 2) {
        for (int s = 0; s < 2; s++) {
            rest[s] += SURFACE[i + s] * (k->decay[i + s] * x->mode[i + s]);
            gain[s] += SURFACE[i + s] * k->drive[i + s];
        }
    }
    for (int s = 0; s < 2; s++) {
        gain[s] += FLUX[s] * h;
        r.surface[s] = x->mean[s] + rest[s] + gain[s] * known;
        r.surface_gain[s] = gain[s] * share;
        r.salt[s] = EXTENDED ? k->salt_decay[s] * x->salt[s] + k->salt_drive[s] * known : 0;
        r.salt_gain[s] = EXTENDED ? k->salt_drive[s] * share : 0;
    }
    return r;
}

/* The slopes only steer the search, so they leave out the small entropic term. */
static inline Probe demand_probe(const Coefficients *k, const Response *r, double current, double resistance) {
    double surface[2], salt[2], prompt = -k->resistance - resistance, gradual = 0;
    for (int s = 0; s < 2; s++) {
        const double side = s ? 1 : -1;
        double kinetic = k->kinetic[s], growth = 0; /* growth is d ln(exchange current)/dI */
        surface[s] = r->surface[s] + r->surface_gain[s] * current;
        salt[s] = r->salt[s] + r->salt_gain[s] * current;
        gradual += side * kernel_potential(s, surface[s]).slope * r->surface_gain[s];
#if EXTENDED
        const double sites = surface[s] * (1 - surface[s]), level = 1 + salt[s];
        const double salt_growth = level > LEAST_SALT ? r->salt_gain[s] / level : 0;
        growth = (salt_growth + (sites > LEAST_SITES ? (1 - 2 * surface[s]) * r->surface_gain[s] / sites : 0)) / 2;
        kinetic /= sqrt(at_least(sites, LEAST_SITES) * at_least(level, LEAST_SALT));
        gradual += side * k->thermal_voltage * ANION_SHARE * salt_growth;
#endif
        const double a = kinetic * current, reaction = k->thermal_voltage * kinetic / sqrt(a * a + 1);
        prompt -= reaction;
        gradual += reaction * current * growth;
    }
    return (Probe){kernel_voltage(k, surface, salt, current, resistance), prompt + gradual, prompt};
}

/* Newton's method on the size of the current, inside a bracket. It stops at whichever comes first: the demand, the
 * voltage limit, the current limit, or the peak past which more current gives less power at once. */
static Supply demand_solve(const Coefficients *k, const Response *r, const Demand *d, double guess) {
    double low = 0, high = d->current_limit, size = at_most(at_least(d->direction * guess, 0), high);
    int low_tried = 0, high_tried = 0, closing = 0;
    for (int turn = 0;; turn++) {
        const double current = d->direction * size, drawn = current - d->current;
        const Probe p = demand_probe(k, r, current, d->resistance);
        const double scale = fabs(d->power) + fabs(d->current * p.voltage) + TINY;
        const double missing = d->direction * (d->power - drawn * p.voltage), rise = p.voltage + drawn * p.slope;
        const double room = d->direction * (p.voltage - d->voltage_limit);
        const int allowed = room >= -AT_LIMIT && (d->direction < 0 || p.voltage + drawn * p.prompt_slope > 0);
        const int met = fabs(missing) <= DEMAND_TOLERANCE * scale, on_limit = fabs(room) <= AT_LIMIT;
        const int too_much = !allowed || (missing < 0 && !met);
        if (closing || (too_much ? size == 0 : met || on_limit || size == d->current_limit))
            return (Supply){size > 0 ? current : 0, on_limit ? d->voltage_limit : p.voltage,
                            missing > DEMAND_MISSED * scale};
        if (turn == 0 && size > 0 && rise <= 0) { /* a guess on the falling branch says nothing of the rising one */
            size = 0;
            continue;
        }
        if (too_much) high = size, high_tried = 1;
        else low = size, low_tried = 1;
        const double to_demand = rise > 0 ? missing / rise : HUGE_VAL;
        const double next = size + at_most(to_demand, p.slope < 0 ? -room / p.slope : HUGE_VAL);
        closing = turn >= DEMAND_ROUNDS || (high_tried && high - low <= DEMAND_TOLERANCE / 1000 * high);
        if (closing || (next <= low && !low_tried)) size = low;
        else if (next >= high && !high_tried) size = high;
        else if (next > low && next < high && (turn < NEWTON_ROUNDS || turn % 2)) size = next;
        else size = (low + high) / 2;
    }
}
