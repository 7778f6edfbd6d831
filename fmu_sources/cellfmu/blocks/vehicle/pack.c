/* A pack of equal cells: power or current in, within its limits. */

#include "kernel.h"

#include "demand.h"
#include "excursion.h"
#include "forecast.h"

typedef struct {
    Coefficients k;
    State x;
} Block;

/* One cell's limits in a direction, with nothing drawn yet. */
static inline Demand limits(const Variables *v, double direction) {
    const double voltage_limit = direction > 0 ? v->cell_voltage_min : v->cell_voltage_max;
    return (Demand){direction, 0, 0, voltage_limit, v->current_limit / v->parallel, v->series_resistance};
}

static inline void publish(const Block *b, Variables *v, Supply supply) {
    v->cell_current = supply.current;
    v->cell_voltage = supply.voltage;
    v->terminal_current = v->parallel * supply.current;
    v->voltage = v->series * supply.voltage;
    v->delivered_power = v->voltage * v->terminal_current;
    v->limited = supply.limited;
    v->soc = at_most(at_least(kernel_soc(&b->x), 0), 1);
    v->out_of_range = kernel_out_of_range(&b->x);
}

static void block_start(Block *b, Variables *v, double time) {
    (void)time;
    kernel_coefficients(&b->k, 0, v->temperature);
    kernel_rest(&b->x, v->initial_soc);
    v->out_of_range_first = v->out_of_range_duration = 0;
    v->delivered_energy = v->unmet_energy = v->limited_duration = 0;
    publish(b, v, (Supply){0, kernel_open_circuit(&b->k, b->x.surface), 0});
}

static inline Supply meet_demand(const Block *b, const Variables *v, double h) {
    const Response r = demand_response(&b->k, &b->x, h, 1, 0);
    const double power = v->power / (v->series * v->parallel), current = v->current / v->parallel;
    const double resting = power * current < 0 ? demand_probe(&b->k, &r, 0, 0).voltage : 1;
    Demand d = limits(v, power + current * resting < 0 ? -1 : 1);
    d.power = power;
    d.current = current;
    d.current_limit = at_most(d.current_limit, demand_charge_left(&b->x, d.direction) / h);
    const Supply supply = demand_solve(&b->k, &r, &d, current + power / at_least(v->cell_voltage, v->cell_voltage_min));
    /* The search may have started beyond a smaller current that does meet the power. */
    return supply.limited && power > 0 ? demand_solve(&b->k, &r, &d, 0) : supply;
}

static void block_step(Block *b, Variables *v, double time, double h) {
    kernel_prepare(&b->k, time, h, v->temperature);
    const Supply supply = meet_demand(b, v, h);
    kernel_advance(&b->k, &b->x, h, supply.current);
    publish(b, v, supply);
    v->delivered_energy += h * v->delivered_power;
    if (supply.limited) {
        v->limited_duration += h;
        v->unmet_energy += h * at_least(v->power + v->current * v->voltage - v->delivered_power, 0);
    }
    count_excursion(v, time, h);
}

static double block_derive(const Block *b, const Variables *v, int index) {
    const double cells = v->series * v->parallel;
    if (index == 0) return cells * kernel_heat(&b->k, &b->x, v->cell_current, v->cell_voltage);
    if (index <= 2) return cells * forecast_power(&b->x, b->k.temperature, limits(v, index == 1 ? 1 : -1));
    return cells * kernel_line(ENERGY, ENERGY_INTERVALS, (index == 3 ? v->soc : 1) * ENERGY_INTERVALS).value;
}
