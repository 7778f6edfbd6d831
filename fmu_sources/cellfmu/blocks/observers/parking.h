/* How the Kalman observer tells a parked cell from a small steady load. parking.py is the same in Python, and
 * explains it. */

#define EARLY_ODDS 0.01
#define PARKED_ODDS 30.0
#define REST_SHARE 0.2
#define REST_DOUBT 0.4
#define MOST_EARLY_WEIGHT 0.05
#define LEAST_LOAD_WEIGHT 1e-6
#define SLEPT_TIME 600.0
#define USED_ODDS 0.02
#define USED_STD 0.1
#define HEEDED_GROWTH 1.5

typedef struct {
    double time, voltage;
} Heeding;

/* Give each hypothesis a twin, for which this measured current is all bias. */
static void suppose_rest(Bank *b, const Variables *v, double measured) {
    while (2 * b->count > MOST_HYPOTHESES) {
        uint32_t least = 0;
        for (uint32_t n = 1; n < b->count; n++)
            if (b->bank[n].weight < b->bank[least].weight) least = n;
        memmove(b->bank + least, b->bank + least + 1, (--b->count - least) * sizeof *b->bank);
    }
    memcpy(b->bank + b->count, b->bank, b->count * sizeof *b->bank);
    b->resting = b->count;
    b->count *= 2;
    for (Hypothesis *each = b->bank; each < b->bank + b->resting; each++) {
        const double variance = at_least(each->P[BIAS][BIAS], 0) + square(REST_SHARE * v->current_bias_std) + TINY;
        const double gap = measured - each->x[BIAS], wider = variance + square(REST_DOUBT * measured);
        double PH[STATES];
        memcpy(PH, each->P[BIAS], sizeof PH);
        for (int i = 0; i < STATES; i++) {
            each->x[i] += PH[i] * gap / wider;
            for (int j = 0; j < STATES; j++) each->P[i][j] -= PH[i] * PH[j] / wider;
        }
        each->weight *= EARLY_ODDS * v->current_bias_std / sqrt(variance) * exp(-square(gap) / variance / 2);
    }
    normalise(b);
}

/* Lulls differ, so the one that showed the bias may have been a load. */
static void doubt_rest(Bank *b) {
    for (Hypothesis *each = b->bank; each < b->bank + b->count; each++)
        each->P[BIAS][BIAS] += square(each->x[BIAS] /= 2);
}

static void favour_rest(Bank *b) {
    for (uint32_t n = 0; n < b->resting; n++) b->bank[n].weight *= PARKED_ODDS / EARLY_ODDS;
    normalise(b);
}

/* Favour the twins that were just supposed, whatever current was read: nothing says that it flowed. */
static void presume_rest(Bank *b) {
    for (uint32_t n = 0; n < b->resting; n++) b->bank[n].weight = PARKED_ODDS * b->bank[b->resting + n].weight;
    normalise(b);
}

/* Until a rest is `favoured` the readings can only speak against it, and a load is never ruled out. */
static inline void bound_odds(Bank *b, int favoured) {
    uint32_t best = b->resting;
    if (!b->resting || best >= b->count) return;
    const double weight = rest_weight(b);
    if (!favoured && weight > MOST_EARLY_WEIGHT) {
        double others = 0;
        for (uint32_t n = b->resting; n < b->count; n++) others += b->bank[n].weight;
        for (uint32_t n = 0; n < b->count; n++)
            b->bank[n].weight *=
                n < b->resting ? MOST_EARLY_WEIGHT / weight : (1 - MOST_EARLY_WEIGHT) / at_least(others, TINY);
    }
    for (uint32_t n = best + 1; n < b->count; n++)
        if (b->bank[n].weight > b->bank[best].weight) best = n;
    b->bank[best].weight = at_least(b->bank[best].weight, LEAST_LOAD_WEIGHT);
}

/* While the cell is taken to rest, follow the branch that the load would have reached. It keeps that if it wins. */
static inline void follow_load(const Data *d, Bank *b, const Variables *v, double h) {
    double weight = TINY, bias = 0, *branch = b->x.at.hysteresis;
    if (!HYSTERESIS) return;
    const int resting = rests(b);
    for (uint32_t n = b->resting; resting && n < b->count; n++) {
        weight += b->bank[n].weight;
        bias += b->bank[n].weight * b->bank[n].x[BIAS];
    }
    for (int s = 0; s < 2; s++) {
        const double moved = d->hysteresis_decay[s] * b->k.cell.flux[s] * h * (v->current - bias / weight);
        if (resting) b->apart[s] += (copysign(1, moved) + branch[s] + b->apart[s]) * expm1(-fabs(moved));
        else branch[s] += b->apart[s], b->apart[s] = 0;
    }
}

/* The variance that keeps the SOC of a load within two standard deviations, however unlikely that is. */
static inline double load_doubt(const Bank *b, double soc) {
    double weight = 0, gap = 0;
    if (!rests(b)) return 0;
    for (uint32_t n = b->resting; n < b->count; n++) {
        weight += b->bank[n].weight;
        gap += b->bank[n].weight * (b->bank[n].x[SOC] - soc);
    }
    return weight > 0 ? at_most(square(gap / weight), 1) / 4 : 0;
}

/* A lull is over. The likelier side stays, and takes on the doubt that the other gave. */
static void decide_rest(Bank *b, double doubt) {
    double mean[STATES];
    const double before = estimate(b, mean);
    if (rests(b)) b->count = b->resting, b->apart[0] = b->apart[1] = 0;
    else memmove(b->bank, b->bank + b->resting, (b->count -= b->resting) * sizeof *b->bank);
    b->resting = 0;
    normalise(b);
    const double more = doubt + at_least(before - estimate(b, mean), 0);
    for (uint32_t n = 0; n < b->count; n++) b->bank[n].P[SOC][SOC] += more;
}

/* Give each hypothesis an unlikely twin, for which the cell was used while the device was off. */
static void suppose_use(Bank *b) {
    if (b->resting || 2 * b->count > MOST_HYPOTHESES) return;
    for (Hypothesis *each = b->bank; each < b->bank + b->count; each++) {
        each[b->count] = *each;
        each[b->count].weight *= USED_ODDS;
        each[b->count].P[SOC][SOC] += square(USED_STD);
    }
    b->count *= 2;
    b->age = 0;
    normalise(b);
}

/* The seconds that a reading stands for, or 0. */
static inline double heeding_worth(Heeding *last, const Bank *b, const Variables *v, double h) {
    const int moved = fabs(v->voltage - last->voltage) > v->ocv_std + 3 * v->voltage_std;
    const int news = b->still < RESTED_TIME || moved || b->strangeness > LOST_LEVEL || !b->resting;
    if (!news && last->time <= b->still && b->still < HEEDED_GROWTH * last->time) return 0;
    *last = (Heeding){b->still, v->voltage};
    return news ? h : at_least(h, NOISE_TIME);
}
