/* The cell: current in, voltage and concentrations out. */

#include "excursion.h"
#include "kernel.h"

typedef struct {
    Coefficients k;
    State x;
    double load; /* in the basic physics it changes only with the current */
} Block;

static inline void publish(Block *b, Variables *v, double current) {
    if (EXTENDED || current != v->terminal_current) b->load = kernel_load(&b->k, b->x.surface, b->x.salt, current);
    v->voltage = kernel_open_circuit(&b->k, b->x.surface) + b->load - v->series_resistance * current;
    v->terminal_current = current;
    v->soc = kernel_soc(&b->x);
    v->out_of_range = kernel_out_of_range(&b->x);
}

static void block_start(Block *b, Variables *v, double time) {
    (void)time;
    kernel_coefficients(&b->k, 0, v->temperature);
    kernel_rest(&b->x, v->initial_soc);
    b->load = v->terminal_current = v->out_of_range_first = v->out_of_range_duration = 0;
    publish(b, v, 0);
}

static void block_step(Block *b, Variables *v, double time, double h) {
    kernel_prepare(&b->k, time, h, v->temperature);
    kernel_advance(&b->k, &b->x, h, v->current);
    publish(b, v, v->current);
    count_excursion(v, time, h);
}

static double block_derive(const Block *b, const Variables *v, int index) {
    if (index == 0) return kernel_heat(&b->k, &b->x, v->terminal_current, v->voltage);
    return kernel_concentration(&b->x, index - 1);
}
