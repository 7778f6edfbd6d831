/* The Kalman observer: a bank of filters, a test of its fit, and health. kalman.py is the same in Python. */

#include <stdint.h>

#include "kernel.h"

#include "coverage.h"
#include "health.h"
#include "lull.h"
#include "misfit.h"
#include "past.h"
#include "silence.h"

#include "bank.h"

#include "parking.h"
#include "uncounted.h"

#define MOST_DRIFT 0.02
#define INFORMED_STD 0.2
#define DROPOUT_TIME 120.0
#define DROPOUT_STEPS 30.0
#define LASTING_SHARE 0.98
#define LARGE_CHANGE 0.03

enum { UNSUPPOSED, SUPPOSED, FAVOURED, STOPPED }; /* a rest, in this lull */

typedef struct {
    Bank bank;
    double begun, seeded, blind, flowing, silence, supposed, rested, slept, pace, spread, lasting, heard;
    Heeding heeding;
    Lull lull;
    Misfit misfit;
    Health health;
    Coverage coverage;
    Uncounted uncounted;
} Block;

static void publish(const Data *d, Block *block, Variables *v, double current) {
    Bank *b = &block->bank;
    double mean[STATES], variance = estimate(b, mean);
    v->soc = within(mean[SOC], 0, 1);
    variance += square(b->capacity_doubt) / 3;
    block->spread = sqrt(within(variance, LEAST_VARIANCE, 1));
    v->soc_std = sqrt(within(variance + square(block->lasting) + load_doubt(b, v->soc), LEAST_VARIANCE, 1));
    v->current_bias = within(mean[BIAS], -10 * v->current_bias_std, 10 * v->current_bias_std);
    if (past_matters(&b->past)) past_apply(&b->past, &b->x, mean + PAST);
    for (int s = 0; s < 2; s++) {
        const double place = b->k.cell.empty[s] + b->k.cell.window[s] * within(mean[SOC], -1, 2);
        b->x.at.surface[s] += place - b->x.mean[s];
        b->x.mean[s] = place;
    }
    v->voltage_estimate = kernel_voltage(d, &b->k, &b->x.at, block->flowing = current);
}

/* Tell the filters what health believes, and how firmly. */
static inline void take_doubts(Block *block, const Variables *v) {
    Bank *b = &block->bank;
    b->lag_doubt = at_most(v->diffusion_error_std, block->health.lag_error);
    if (!v->health) return;
    b->k.resistance_scale = block->health.now.wear[RESISTANCE];
    b->capacity_doubt = block->health.now.std[OF_CAPACITY];
    b->resistance_doubt = block->health.now.std[OF_RESISTANCE];
}

/* Give the filters the cell that health now believes in. The electrode that shapes the voltage stays where it is. */
static void rewear(const Data *d, Block *block, Variables *v) {
    Bank *b = &block->bank;
    const Condition old = b->k.cell, *cell = &b->k.cell;
    const double share = negative_share(d), resistance = b->k.resistance_scale;
    b->k.cell = worn(d, v, block->health.now.wear);
    take_doubts(block, v);
    kernel_temperature(d, &b->k, b->k.temperature);
    kernel_step_size(d, &b->k, b->k.h);
    const double change = fabs(cell->capacity / old.capacity - 1);
    for (Hypothesis *each = b->bank; each < b->bank + b->count; each++) {
        double soc[2];
        for (int s = 0; s < 2; s++)
            soc[s] = (old.empty[s] + old.window[s] * each->x[SOC] - cell->empty[s]) / cell->window[s];
        each->x[SOC] = within(share * soc[0] + (1 - share) * soc[1], -1, 2);
        each->P[SOC][SOC] += square(change);
        each->P[LOAD][LOAD] += square(resistance / b->k.resistance_scale - 1);
    }
    publish(d, block, v, block->flowing);
    if (change > LARGE_CHANGE) block->seeded = block->misfit.strain = 0;
}

static void block_start(const Data *d, Block *block, Variables *v, double time) {
    Bank *b = &block->bank;
    (void)time;
    kernel_start(d, &b->k, &b->x, v, v->temperature);
    misfit_start(&block->misfit);
    past_start(d, &b->k, v, &b->past);
    health_start(&block->health, v, &b->k.cell, kernel_open_circuit(d, &b->k, b->x.mean));
    b->capacity_doubt = b->resistance_doubt = 0;
    take_doubts(block, v);
    b->count = b->resting = b->still = b->strangeness = block->supposed = block->rested = block->slept = 0;
    block->pace = LARGEST;
    b->apart[0] = b->apart[1] = 0;
    block->lull = (Lull){.time = 0};
    block->heeding = (Heeding){0, 0};
    const int stored = d->plateau_std > 0 && v->initial_soc_std < INFORMED_STD;
    block->lasting = stored ? LASTING_SHARE * v->initial_soc_std : d->plateau_std;
    begin(b, v, 1, v->initial_soc, sqrt(square(v->initial_soc_std) - square(block->lasting)), 0);
    b->age = b->unexplained = b->lost = b->loss = 0;
    block->begun = block->seeded = block->blind = block->silence = v->misfit = 0;
    v->misfit_first = v->misfit_last = LARGEST;
    v->misfit_duration = v->misfit_share = block->heard = v->parked = 0;
    coverage_start(d, &block->coverage, v);
    uncounted_start(&block->uncounted, v);
    publish(d, block, v, 0);
}

/* Spread hypotheses around the estimate, or along the whole curve if that is lost. */
static void search(const Data *d, Block *block, const Variables *v, int lost) {
    seed(d, &block->bank, v, v->soc, lost ? 1 : block->spread, !block->begun);
    if (lost) block->lasting = d->plateau_std;
    if (lost && v->initial_soc_std < INFORMED_STD && !coverage_settled(&block->coverage)) block->misfit.strain = 0;
    block->begun = block->seeded = 1;
}

/* Suppose a rest once the current has been small and steady for long enough, and decide when it no longer is. */
static inline void follow_lull(const Data *d, Block *block, const Variables *v, double h, int reading, int gap) {
    Bank *b = &block->bank;
    const int lull = lull_follow(&block->lull, v, h);
    const int stop = gap && h >= FIRST_WAIT && 0 < block->lull.time && block->lull.time < 2 * h;
    const int over = lull != STEADY || block->supposed == STOPPED || (stop && !rests(b));
    if (over && b->resting) {
        const double doubt = load_doubt(b, v->soc);
        block->lasting = at_most(sqrt(square(block->lasting) + doubt), at_least(d->plateau_std, block->lasting));
        decide_rest(b, at_least(doubt - square(d->plateau_std), 0));
    }
    if (over) block->supposed = UNSUPPOSED;
    if (block->lull.time >= LULL_TIME && !block->supposed) {
        if (reading && !block->seeded && block->spread < INFORMED_STD) search(d, block, v, 0);
        lull_judge(&block->lull, v);
        if (block->rested && block->lull.trust < 0) doubt_rest(b), block->rested = 0;
        suppose_rest(b, v, block->lull.mean);
        block->supposed = SUPPOSED;
    }
    const double wait = at_least(block->lull.wait, d->plateau_std > 0 || h >= FIRST_WAIT ? 0 : WARY_WAIT);
    if (block->supposed == SUPPOSED && block->lull.time >= wait) {
        favour_rest(b);
        block->supposed = FAVOURED;
        block->rested = 1;
    }
    if (stop && !rests(b)) presume_rest(b), block->supposed = STOPPED, block->rested = 1;
    b->still = lull == LOADED || (block->supposed && !rests(b)) ? 0 : b->still + h;
}

/* A step far longer than the last may be a dropout, in which its current did not flow throughout. */
static void doubt_step(Block *block, double moved) {
    Bank *b = &block->bank;
    for (Hypothesis *each = b->bank; each < b->bank + b->count; each++)
        each->P[SOC][SOC] += square(at_most(moved, 1) / 2);
    if (moved > LARGE_CHANGE) block->seeded = 0;
}

/* Take a reading that stands for so many seconds. */
static inline void take_reading(const Data *d, Block *block, Variables *v, double seconds, double current) {
    Bank *b = &block->bank;
    const int adrift = !b->resting && block->blind * v->current_bias_std > MOST_DRIFT * 3600 * b->k.cell.capacity;
    const int lost = b->lost > LOST_LEVEL;
    if (!block->seeded || adrift || lost) {
        publish(d, block, v, current);
        if (lost || b->resting) block->supposed = UNSUPPOSED, b->still = 0;
        search(d, block, v, lost);
    }
    if (block->slept >= SLEPT_TIME && d->plateau_std == 0) suppose_use(b);
    block->blind = block->slept = 0;
    if (past_matters(&b->past)) correct(d, b, v, seconds, current, STATES);
    else correct(d, b, v, seconds, current, PAST);
    bound_odds(b, block->supposed >= FAVOURED);
    thin(b);
    const double held = block->lasting;
    block->lasting = at_least(at_most(held, sqrt(square(b->placing) + square(block->spread))), d->lasting_std);
    if (block->lasting < held && v->initial_soc_std < INFORMED_STD)
        for (uint32_t n = 0; n < b->count; n++) b->bank[n].P[SOC][SOC] += square(held) - square(block->lasting);
}

static void block_step(const Data *d, Block *block, Variables *v, double time, double h) {
    Bank *b = &block->bank;
    Health *health = &block->health;
    const int reading = has_reading(v, &block->silence);
    if (b->count > MOST_HYPOTHESES) b->count = MOST_HYPOTHESES; /* only a forged saved state has more */
    if (health->count > MOST_ROWS) health->count = MOST_ROWS;
    if (b->resting > b->count) b->resting = b->count;
    const int gap = h >= DROPOUT_TIME && h > DROPOUT_STEPS * block->pace;
    block->pace = h;
    follow_lull(d, block, v, h, reading, gap);
    follow_load(d, b, v, h);
    const int still = v->off || rests(b);
    const double current = still ? 0 : v->current - v->current_bias;
    v->parked = still;
    block->slept += v->off ? h : 0;
    block->blind += still ? 0 : h;
    if (v->health && h > STRETCH_TIME && health_learn(health, d, &b->k, &b->x, v, !health_parked(d, &b->k, &b->x, v)))
        rewear(d, block, v);
    kernel_prepare(d, &b->k, v, time, h, v->temperature);
    const double moved = fabs(current) * h / (3600 * b->k.cell.capacity);
    if (v->health) health_count(health, v, h, moved);
    take_doubts(block, v);
    kernel_advance(d, &b->k, &b->x, h, current);
    past_fade(d, &b->k, &b->x, &b->past, h, current);
    if (past_matters(&b->past)) predict(d, b, v, h, current, STATES);
    else predict(d, b, v, h, current, PAST);
    if (gap && block->lull.time == 0) doubt_step(block, moved);
    const double counts = !reading ? 0 : block->seeded ? heeding_worth(&block->heeding, b, v, h) : h;
    if (counts > 0) take_reading(d, block, v, counts, current);
    publish(d, block, v, current);
    uncounted_watch(&block->uncounted, b, v, time, h, gap && block->supposed != STOPPED);
    const int settled = coverage_settled(&block->coverage);
    coverage_watch(d, &block->coverage, v, time, h, current, v->temperature, v->soc, settled);
    if (!reading) return;
    v->misfit = misfit_judge(&block->misfit, v, h, moved, b->squared, b->bias_std, b->capacity_doubt);
    if (v->misfit) {
        v->misfit_first = at_most(v->misfit_first, v->misfit_last = time + h);
        v->misfit_duration += h;
    }
    v->misfit_share = v->misfit_duration / at_least(block->heard += h, TINY);
    if (v->health && health_note(health, d, &b->k, &b->x, v, h, current, b->variance))
        if (health_learn(health, d, &b->k, &b->x, v, 0)) rewear(d, block, v);
}

static int block_warning(const Data *d, const Block *block, const Variables *v, char *text, size_t size) {
    (void)d;
    (void)v;
    return silence_warning(block->silence, text, size);
}

static double block_derive(const Data *d, const Block *block, const Variables *v, int index) {
    const Bank *b = &block->bank;
    const Belief *now = &block->health.now;
    const double capacity = b->k.cell.capacity, resistance = b->k.resistance_scale;
    const double health[] = {capacity,           now->std[OF_CAPACITY] * capacity,
                             resistance,         now->std[OF_RESISTANCE] * resistance,
                             now->wear[LITHIUM], now->wear[NEGATIVE],
                             now->wear[POSITIVE]};
    (void)v;
    if (index < CONCENTRATIONS) return kernel_concentration(d, &b->x, index);
    return index == CONCENTRATIONS ? kernel_anode(d, &b->k, &b->x.at, block->flowing)
                                   : health[index - CONCENTRATIONS - 1];
}
