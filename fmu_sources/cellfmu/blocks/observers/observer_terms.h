/* The terms of the paper's observer that its sampled and its continuous form share. */

/* h(x): the open-circuit voltage at the surfaces, at the reference temperature. */
static inline double observer_output(const Data *d, const Point *p) {
    return curve_potential(d, 1, p->surface[1]).value - curve_potential(d, 0, p->surface[0]).value;
}

/* g(u): all the rest of the voltage. */
static inline double observer_load(const Data *d, const Coefficients *k, const Point *p, double current) {
    const double load = kernel_load(d, k, p, current), warmer = k->temperature - d->reference_temperature;
    return EXTENDED && warmer != 0 ? load + warmer * kernel_entropic(d, p->surface) : load;
}

static inline double temperature(const Variables *v) {
#if EXTENDED
    return v->temperature;
#else
    (void)v;
    return 0;
#endif
}

/* The resistances, the reaction rates and the hysteresis enter only g(u), which the proof does not use. */
static inline int certified(const Data *d, const Variables *v) {
    const int as_designed = v->capacity_scale == 1 && v->diffusivity_scale_neg == 1 && v->diffusivity_scale_pos == 1 &&
                            v->lithium_loss == 0 && v->active_material_loss_neg == 0 &&
                            v->active_material_loss_pos == 0;
    return as_designed && d->least_scale <= v->gain_scale && v->gain_scale <= d->most_scale;
}

static inline double corrected_soc(const Data *d, const State *x, double soc) {
    for (int i = 0; i < MODES; i++) soc += d->corrected_soc[i] * x->mode[i];
    return soc;
}
