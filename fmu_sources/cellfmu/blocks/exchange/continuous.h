/* The kernel's state as a vector, for a solver that integrates it. Include kernel.h first. */

#define KERNEL_STATES \
    (2 + MODES_NEG + MODES_POS + 2 * EXTENDED + DOUBLE_LAYER + (LAGS - FIRST_SLOW) + 2 * HYSTERESIS)

static inline double **mode_places(double *mode, double **place) {
    for (int s = 0; s < 2; s++)
        for (int i = s; i < MODES; i += 2)
            if (kernel_has_mode(i)) *place++ = &mode[i];
    return place;
}

/* Where each element of the vector lies in a State. continuous.py names them in this order. */
static inline void kernel_places(State *x, double **place) {
    for (int s = 0; s < 2; s++) *place++ = &x->mean[s];
    place = mode_places(x->mode, place);
    for (int i = 0; i < LAGS; i++)
        if (kernel_has_lag(i)) *place++ = &x->at.lag[i];
    for (int s = 0; HYSTERESIS && s < 2; s++) *place++ = &x->at.hysteresis[s];
}

static inline void kernel_to_vector(State x, double *vector) {
    double *place[KERNEL_STATES];
    kernel_places(&x, place);
    for (int i = 0; i < KERNEL_STATES; i++) vector[i] = *place[i];
}

/* Take on this state, this temperature and the tunable parameters. */
static inline void kernel_from_vector(const Data *d, Coefficients *k, State *x, const Variables *v, double temperature,
                                      const double *vector) {
    double *place[KERNEL_STATES];
    kernel_places(x, place);
    for (int i = 0; i < KERNEL_STATES; i++) *place[i] = vector[i];
    for (int s = 0; s < 2; s++) x->at.surface[s] = x->mean[s];
    for (int i = 0; i < MODES; i++) x->at.surface[i & 1] += d->surface[i] * x->mode[i];
    kernel_tune(k, v);
    if (EXTENDED && temperature != k->temperature) kernel_temperature(d, k, temperature);
}
