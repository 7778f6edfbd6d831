/* One lumped temperature in continuous time. */

#include "thermal_loss.h"

typedef struct {
    char nothing;
} Block;

static void block_start(const Data *d, Block *b, Variables *v, double *states) {
    (void)d, (void)b;
    states[0] = v->initial_temperature;
}

static void block_evaluate(const Data *d, Block *b, Variables *v, const double *states, double *rates) {
    (void)d, (void)b;
    v->temperature = states[0];
    v->removed_heat = thermal_loss(v);
    rates[0] = (v->heat - v->removed_heat) / v->heat_capacity;
}

static const char *block_event(const Data *d, Block *b, Variables *v) {
    (void)d, (void)b, (void)v;
    return NULL;
}
