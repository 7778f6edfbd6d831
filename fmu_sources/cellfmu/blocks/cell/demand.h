/* The current at which one cell meets a demand at the end of a step. demand.py is the same in Python.
 * Include kernel.h first. */

#define DEMAND_TOLERANCE 1e-10 /* relative, on the power and on the current */
#define DEMAND_MISSED 1e-7     /* a demand is limited when this part of it is not met */
#define AT_LIMIT 1e-13         /* V: closer to a limit than this is on it */
#define SOC_ROUNDING 1e-12     /* closer to empty or full than this is there */
#define NEWTON_ROUNDS 16       /* after these, every other round bisects */
#define DEMAND_ROUNDS 200
#define LINEAR (!VARYING_DIFFUSIVITY && !HYSTERESIS)

/* The end of a step over which `share` of the unknown current flows, on top of the current `known`: its point at zero
 * current, and its gain. That is exact for a LINEAR cell. For any other it only steers, and each probe takes the step. */
typedef struct {
    Point rest, gain;
    const State *from;
    double h, share, known;
} Response;

/* A voltage at one current, and dV/dI: over the step, and at once, with the state frozen. */
typedef struct {
    double voltage, slope, prompt_slope;
} Probe;

/* A power and a current drawn together, and the limits in their direction, which is 1 in discharge and -1 in charge.
 * A charge also keeps the anode's potential above anode_limit, unless that is -LARGEST. */
typedef struct {
    double direction, power, current;
    double voltage_limit, current_limit, anode_limit;
} Demand;

typedef struct {
    double current, voltage;
    int limited;
} Supply;

/* The charge in A s that is left before empty, or before full. */
static inline double demand_charge_left(const Coefficients *k, const State *x, double direction) {
    const double part = direction > 0 ? kernel_soc(k, x) : 1 - kernel_soc(k, x);
    return part > SOC_ROUNDING ? part * (3600 * k->cell.capacity) : 0;
}

/* The coefficients must be for a step of `h`. */
static inline Response demand_response(const Data *d, const Coefficients *k, const State *x, double h, double share,
                                       double known) {
    Response r = {x->at, {{0}, {0}, {0}}, x, h, share, known};
    ModalStep varying;
    if (VARYING_DIFFUSIVITY) kernel_varying_step(d, k, x, h, 0, &varying);
    const ModalStep *m = VARYING_DIFFUSIVITY ? &varying : &k->modal;
    double rest[2] = {0, 0}, gain[2] = {0, 0};
    for (int i = 0; i < MODES; i += 2) {
        for (int s = 0; s < 2; s++) {
            rest[s] += d->surface[i + s] * (m->decay[i + s] * x->mode[i + s]);
            gain[s] += d->surface[i + s] * m->drive[i + s];
        }
    }
    for (int s = 0; s < 2; s++) {
        gain[s] += k->cell.flux[s] * h;
        r.rest.surface[s] = x->mean[s] + rest[s] + gain[s] * known;
        r.gain.surface[s] = gain[s] * share;
    }
    for (int i = 0; i < LAGS; i++) {
        if (!kernel_has_lag(i)) continue;
        r.rest.lag[i] = k->lag_decay[i] * x->at.lag[i] + k->lag_drive[i] * known;
        r.gain.lag[i] = k->lag_drive[i] * share;
    }
    return r;
}

static inline Point demand_point(const Data *d, const Coefficients *k, const Response *r, double current) {
    Point p = r->rest;
    for (int s = 0; s < 2; s++) p.surface[s] += r->gain.surface[s] * current;
    if (!LINEAR) {
        State x = *r->from;
        kernel_advance(d, k, &x, r->h, r->known + r->share * current);
        p = x.at;
    }
    for (int i = 0; i < LAGS; i++) /* the lags are linear in every cell */
        if (kernel_has_lag(i)) p.lag[i] = r->rest.lag[i] + r->gain.lag[i] * current;
    return p;
}

/* d(one electrode's overpotential)/dI, in the last two fields. Slopes only steer the search, so they leave out what is
 * small: the entropic term, hysteresis, and the slope of the reaction's factor. */
static inline Probe demand_reaction(const Data *d, const Coefficients *k, const Response *r, const Point *p, int s,
                                    double current) {
    const double kinetic = kernel_kinetic(d, k, p, s), reacting = kernel_reacting(k, p, current), a = kinetic * reacting;
    const double reaction = k->thermal_voltage * kinetic / sqrt(a * a + 1);
    double growth = 0; /* d ln(exchange current)/dI */
    if (EXTENDED) {
        const double sites = p->surface[s] * (1 - p->surface[s]), level = 1 + p->lag[s];
        growth = ((level > LEAST_SALT ? r->gain.lag[s] / level : 0) +
                  (sites > LEAST_SITES ? (1 - 2 * p->surface[s]) * r->gain.surface[s] / sites : 0)) / 2;
    }
    return (Probe){0, reaction * (kernel_reacting(k, &r->gain, 1) - reacting * growth), DOUBLE_LAYER ? 0 : reaction};
}

static inline Probe demand_terminal(const Data *d, const Coefficients *k, const Response *r, const Point *p,
                                    double current) {
    double prompt = k->resistance + kernel_series(k), lost = prompt, rested = 0;
    for (int s = 0; s < 2; s++) {
        const double side = s ? 1 : -1, level = 1 + p->lag[s];
        const Probe reaction = demand_reaction(d, k, r, p, s, current);
        rested += side * curve_potential(d, s, p->surface[s]).slope * r->gain.surface[s];
        prompt += reaction.prompt_slope;
        lost += reaction.slope;
        if (EXTENDED && level > LEAST_SALT) lost -= side * k->thermal_voltage * d->anion_share * r->gain.lag[s] / level;
    }
    for (int i = FIRST_SLOW; i < LAGS; i++) lost += r->gain.lag[i];
    return (Probe){kernel_voltage(d, k, p, current), rested - k->resistance_scale * lost, -k->resistance_scale * prompt};
}

static inline Probe demand_anode(const Data *d, const Coefficients *k, const Response *r, const Point *p,
                                 double current) {
    const double lost = demand_reaction(d, k, r, p, 0, current).slope + k->anode_resistance;
    const double rested = curve_potential(d, 0, p->surface[0]).slope * r->gain.surface[0];
    return (Probe){kernel_anode(d, k, p, current), rested + k->resistance_scale * lost, 0};
}

static inline Probe demand_probe(const Data *d, const Coefficients *k, const Response *r, double current) {
    const Point p = demand_point(d, k, r, current);
    return demand_terminal(d, k, r, &p, current);
}

/* Where a slope is only near, the secant from the last probe is better, as long as it has the same sign. */
static inline double demand_secant(const Probe *now, double last_voltage, double moved) {
    const double rise = now->voltage - last_voltage;
    return fabs(rise) > AT_LIMIT && rise * moved * now->slope > 0 ? rise / moved : now->slope;
}

/* Newton's method on the size of the current, inside a bracket. It stops at whichever comes first: the demand, the
 * voltage limit, the anode's limit, the current limit, or the peak past which more current gives less power at once. */
static Supply demand_solve(const Data *d, const Coefficients *k, const Response *r, const Demand *asked, double guess) {
    const double direction = asked->direction;
    const int guarded = direction < 0 && asked->anode_limit > -LARGEST;
    double low = 0, high = asked->current_limit, size = at_most(at_least(direction * guess, 0), high);
    double last_current = direction * size, last_voltage = 0, last_anode = 0;
    int low_tried = 0, high_tried = 0, closing = 0;
    for (int turn = 0;; turn++) {
        const double current = direction * size, drawn = current - asked->current;
        const Point point = demand_point(d, k, r, current);
        Probe p = demand_terminal(d, k, r, &point, current);
        if (!LINEAR) p.slope = demand_secant(&p, last_voltage, current - last_current);
        double room = direction * (p.voltage - asked->voltage_limit);
        double to_limit = p.slope < 0 ? -room / p.slope : HUGE_VAL;
        const double voltage = fabs(room) <= AT_LIMIT ? asked->voltage_limit : p.voltage;
        if (guarded) {
            const Probe anode = demand_anode(d, k, r, &point, current);
            const double slope = demand_secant(&anode, last_anode, current - last_current);
            room = at_most(room, anode.voltage - asked->anode_limit);
            if (slope > 0) to_limit = at_most(to_limit, (anode.voltage - asked->anode_limit) / slope);
            last_anode = anode.voltage;
        }
        last_current = current, last_voltage = p.voltage;
        const double scale = fabs(asked->power) + fabs(asked->current * p.voltage) + TINY;
        const double missing = direction * (asked->power - drawn * p.voltage), rise = p.voltage + drawn * p.slope;
        const int allowed = room >= -AT_LIMIT && (direction < 0 || p.voltage + drawn * p.prompt_slope > 0);
        const int met = fabs(missing) <= DEMAND_TOLERANCE * scale, on_limit = fabs(room) <= AT_LIMIT;
        const int too_much = !allowed || (missing < 0 && !met);
        if (closing || (too_much ? size == 0 : met || on_limit || size == asked->current_limit))
            return (Supply){size > 0 ? current : 0, voltage, missing > DEMAND_MISSED * scale};
        if (turn == 0 && size > 0 && rise <= 0) { /* a guess on the falling branch says nothing of the rising one */
            size = 0;
            continue;
        }
        if (too_much) high = size, high_tried = 1;
        else low = size, low_tried = 1;
        const double next = size + at_most(rise > 0 ? missing / rise : HUGE_VAL, to_limit);
        closing = turn >= DEMAND_ROUNDS || (high_tried && high - low <= DEMAND_TOLERANCE / 1000 * high);
        if (closing || (next <= low && !low_tried)) size = low;
        else if (next >= high && !high_tried) size = high;
        else if (next > low && next < high && (turn < NEWTON_ROUNDS || turn % 2)) size = next;
        else size = (low + high) / 2;
    }
}
