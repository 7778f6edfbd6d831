/* Whether the measured current is steady, and small enough to be the sensor's bias. lull.py is the same in Python, and
 * explains it. */

#define LULL_TIME 300.0
#define LULL_BAND 2.0
#define LULL_JUMP 1.0
#define EARLY_DRIFT 0.1
#define LATE_DRIFT 0.33
#define MEAN_TIME 60.0
#define MEAN_SAMPLES 4
#define MEAN_NOISE 0.07
#define LEAST_NOISE 0.01
#define NOISE_GROWTH 1.1
#define NOISES 5.0
#define SAME_LEVEL 0.15
#define SPARSE_LEVEL 0.25
#define MOST_TRUST 3.0
#define FIRST_WAIT 1800.0
#define WARY_WAIT 10800.0
#define LONGEST_WAIT 86400.0
#define OPENING_TIME 10.0
#define LIKELY_BIAS 0.8

enum { LOADED, BEGUN, STEADY };

typedef struct {
    double mean, level, time, samples, last, noise;
    double judged, opened;
    double zero, trust, wait;
} Lull;

/* Compare a lull's level with those before, and set how long it must last to count as a rest. */
static void lull_judge(Lull *lull, const Variables *v) {
    if (lull->judged) return;
    lull->judged = 1;
    const double blur = 2 * lull->noise / sqrt(lull->samples);
    const int sparse = lull->samples <= MEAN_SAMPLES;
    const double nigh = (sparse ? SPARSE_LEVEL : SAME_LEVEL) * v->current_bias_std + blur;
    const double reach = sparse ? 2 * nigh : 1.5 * nigh, gap = lull->mean - lull->zero;
    const int first = lull->wait == 0, same = fabs(gap) < nigh;
    if (!first) lull->trust = within(lull->trust + (same ? 1 : -MOST_TRUST), -2 * MOST_TRUST, MOST_TRUST);
    if (first || (!same && fabs(lull->mean) < fabs(lull->zero) - nigh)) lull->zero = lull->mean;
    else if (fabs(gap) < reach) lull->zero += gap / MEAN_SAMPLES;
    const double usual = lull->trust > 0 ? LULL_TIME : lull->trust == 0 ? FIRST_WAIT : WARY_WAIT;
    const int likely = fabs(lull->mean) < (lull->trust > 0 ? LULL_BAND : LIKELY_BIAS) * v->current_bias_std + blur;
    lull->wait = likely && fabs(lull->mean - lull->zero) < reach ? usual : LONGEST_WAIT;
}

static inline void lull_learn_noise(Lull *lull, const Variables *v, double h) {
    const double std = v->current_bias_std, last = lull->last;
    lull->last = v->current;
    if (v->off || h > MEAN_TIME || !(at_least(fabs(last), fabs(v->current)) < LULL_BAND * std)) return;
    const int louder = fabs(v->current - last) > lull->noise;
    const double noise = louder ? lull->noise * NOISE_GROWTH : lull->noise / NOISE_GROWTH;
    lull->noise = within(noise, LEAST_NOISE * std, std);
}

static inline int lull_goes_on(Lull *lull, const Variables *v, double h) {
    const double std = v->current_bias_std, before = lull->time;
    const double quiet = square(MEAN_NOISE * std / at_least(lull->noise, LEAST_NOISE * std));
    double weight = at_most(at_most(h / MEAN_TIME, 1.0 / MEAN_SAMPLES), quiet);
    const int forming = weight * (lull->samples + 1) <= 1;
    lull->time += h;
    lull->samples = rint(at_most(lull->samples + 1, lull->time / h));
    weight = at_least(1 / lull->samples, weight);
    lull->mean += (v->current - lull->mean) * weight;
    if (forming) lull->level = lull->mean;
    const double drift = (before < LULL_TIME ? EARLY_DRIFT : LATE_DRIFT) * std + NOISES * lull->noise * sqrt(weight);
    return fabs(lull->mean - lull->level) < drift;
}

/* Take a step's current. */
static inline int lull_follow(Lull *lull, const Variables *v, double h) {
    lull_learn_noise(lull, v, h);
    const double std = v->current_bias_std, before = lull->time, slack = NOISES * at_most(lull->noise, std);
    const int slight = !v->off && fabs(v->current) < LULL_BAND * std + slack;
    const double jump = (lull->opened || lull->judged ? LULL_JUMP : SPARSE_LEVEL) * std + slack;
    const int nigh = before > 0 && fabs(v->current - lull->mean) < jump;
    if (!lull->opened && !(slight && (nigh || before == 0))) {
        lull->opened = 1;
        if (before >= OPENING_TIME && lull->samples > 1) lull_judge(lull, v);
    }
    if (!slight) {
        lull->time = 0;
        return v->off ? BEGUN : LOADED;
    }
    if (nigh && lull_goes_on(lull, v, h)) return STEADY;
    lull->mean = lull->level = v->current;
    lull->time = h;
    lull->samples = 1;
    lull->judged = 0;
    return before > 0 ? LOADED : BEGUN;
}
