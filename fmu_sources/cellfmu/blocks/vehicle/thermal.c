/* One lumped temperature, between a source of heat, the ambient and a coolant. */

#include <math.h>

#include "thermal_loss.h"

typedef struct {
    double exponent, share; /* the last step over the time constant, and (1 - exp(-exponent)) / exponent */
} Block;

static void block_start(const Data *d, Block *b, Variables *v, double time) {
    (void)d, (void)time;
    b->exponent = 0;
    b->share = 1;
    v->temperature = v->peak_temperature = v->initial_temperature;
    v->removed_heat = 0;
}

static void block_step(const Data *d, Block *b, Variables *v, double time, double h) {
    (void)d;
    const double exponent = (v->ambient_conductance + v->cooling_conductance) * h / v->heat_capacity;
    const double loss = thermal_loss(v);
    (void)time;
    if (exponent != b->exponent) {
        b->exponent = exponent;
        b->share = exponent > 0 ? -expm1(-exponent) / exponent : 1;
    }
    const double kept = (v->heat - loss) * b->share;
    v->temperature += kept * h / v->heat_capacity;
    v->removed_heat = v->heat - kept;
    if (v->temperature > v->peak_temperature) v->peak_temperature = v->temperature;
}
