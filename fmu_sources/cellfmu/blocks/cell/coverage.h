/* Whether a run stays within what its cell's data cover. coverage.py is the same in Python, and explains it.
 * The block that includes this has a member `Coverage coverage`, whose doubts the FMI plumbing logs. */

#define BLOCK_DOUBTS

#define SUSTAINED_TIME 300.0
#define BUCKETS 10
#define BUCKET_TIME (SUSTAINED_TIME / BUCKETS)
#define UNSETTLED_TIME 300.0
#define RATE_KEYS 6

enum { COVERED_CURRENT, COVERED_SUSTAINED, COVERED_TEMPERATURE, COVERED_SOC, COVERED };

typedef struct {
    double least[COVERED], most[COVERED];
    double buckets[BUCKETS], filling, filled, elapsed;
    int strained, fresh;
} Coverage;

static inline void coverage_start(const Data *d, Coverage *c, Variables *v) {
    memset(c, 0, sizeof *c);
    memcpy(c->least, d->trusted_low, sizeof c->least);
    memcpy(c->most, d->trusted_high, sizeof c->most);
    v->beyond_data = v->beyond_data_duration = 0;
    v->beyond_data_first = LARGEST;
}

static inline int coverage_beyond(const Data *d, Coverage *c, int i, double value) {
    const double low = d->trusted_low[i], high = d->trusted_high[i];
    if (low <= value && value <= high) return 0;
    c->fresh |= value < low ? c->least[i] == low : c->most[i] == high;
    c->least[i] = at_most(c->least[i], value);
    c->most[i] = at_least(c->most[i], value);
    return 1;
}

static inline int coverage_sustain(const Data *d, Coverage *c, double h, double current) {
    double left = h;
    int beyond = 0;
    const int inherited = c->strained && h > SUSTAINED_TIME;
    for (int n = 0; n <= BUCKETS && BUCKET_TIME - c->filled <= left; n++) {
        const double room = BUCKET_TIME - c->filled;
        double charge = 0;
        for (int i = 0; i < BUCKETS; i++)
            charge += c->buckets[i] = i + 1 < BUCKETS ? c->buckets[i + 1] : c->filling + current * room;
        c->filling = c->filled = 0;
        left -= room;
        beyond |= c->strained = coverage_beyond(d, c, COVERED_SUSTAINED, charge / SUSTAINED_TIME);
    }
    if (left >= BUCKET_TIME) left = fmod(left, BUCKET_TIME);
    c->filling += current * left;
    c->filled += left;
    return (beyond && !inherited) || c->strained;
}

/* Take a step of one cell. The SOC counts only if it is `known`. */
static inline void coverage_watch(const Data *d, Coverage *c, Variables *v, double time, double h, double current,
                                  double temperature, double soc, int known) {
    int beyond = EXTENDED && coverage_beyond(d, c, COVERED_TEMPERATURE, temperature);
    if (d->from_logs != 0) {
        beyond |= coverage_beyond(d, c, COVERED_CURRENT, current);
        beyond |= coverage_sustain(d, c, h, current);
        beyond |= known && coverage_beyond(d, c, COVERED_SOC, curve_fraction(soc));
    }
    c->elapsed += h;
    v->beyond_data = beyond;
    if (!beyond) return;
    v->beyond_data_first = at_most(v->beyond_data_first, time + h);
    v->beyond_data_duration += h;
}

/* Whether an observer's SOC counts. */
static inline int coverage_settled(const Coverage *c) { return c->elapsed >= UNSETTLED_TIME; }

static void coverage_write(char *text, size_t size, const char *format, ...) {
    const size_t used = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, size - used, format, arguments);
    va_end(arguments);
}

static inline double coverage_celsius(double kelvin) { return rint(kelvin - 273.15) + 0.0; }

static inline int coverage_farthest(const Data *d, const Coverage *c, int i, double *value) {
    const double below = d->trusted_low[i] - c->least[i], above = c->most[i] - d->trusted_high[i];
    *value = below > above ? c->least[i] : c->most[i];
    return below > 0 || above > 0;
}

static void coverage_past_logs(const Data *d, const Coverage *c, char *text, size_t size) {
    const char *joint = "the model is extrapolating beyond the logs that this cell was fitted to: ";
    double value;
    for (int sign = 1; sign >= -1; sign -= 2) {
        const double *reached = sign > 0 ? c->most : c->least, *seen = sign > 0 ? d->seen_high : d->seen_low;
        const double *trusted = sign > 0 ? d->trusted_high : d->trusted_low;
        const int i = reached[COVERED_CURRENT] != trusted[COVERED_CURRENT] ? COVERED_CURRENT : COVERED_SUSTAINED;
        if (reached[i] == trusted[i]) continue;
        coverage_write(text, size, "%sit %s at %.3g A%s (the logs: ", joint, sign > 0 ? "discharges" : "charges",
                       sign * reached[i], i == COVERED_SUSTAINED ? " for 5 minutes" : "");
        if (sign * seen[i] > 1e-3 * d->capacity) coverage_write(text, size, "%.3g A at most)", sign * seen[i]);
        else coverage_write(text, size, "never)");
        joint = "; ";
    }
    if (coverage_farthest(d, c, COVERED_TEMPERATURE, &value)) {
        coverage_write(text, size, "%sit reaches %.0f degC (the logs: %.0f to %.0f degC)", joint,
                       coverage_celsius(value), coverage_celsius(d->seen_low[COVERED_TEMPERATURE]),
                       coverage_celsius(d->seen_high[COVERED_TEMPERATURE]));
        joint = "; ";
    }
    if (coverage_farthest(d, c, COVERED_SOC, &value))
        coverage_write(text, size, "%sit reaches SOC %.2f (the logs: %.2f to %.2f)", joint, value,
                       d->seen_low[COVERED_SOC], d->seen_high[COVERED_SOC]);
}

static void coverage_past_temperatures(const Data *d, const Coverage *c, char *text, size_t size) {
    static const char *const keys[RATE_KEYS] = {"negative.diffusivity",     "negative.exchange_current",
                                                "positive.diffusivity",     "positive.exchange_current",
                                                "electrolyte.conductivity", "electrolyte.diffusivity"};
    const int fixed = (int)d->fixed_rates;
    double kelvin;
    coverage_farthest(d, c, COVERED_TEMPERATURE, &kelvin);
    coverage_write(text, size, "the run reaches %.0f degC, but the cell has no activation energy for ",
                   coverage_celsius(kelvin));
    for (int bit = 0; bit < RATE_KEYS; bit++) {
        const char *joint = !(fixed & ((1 << bit) - 1)) ? "" : fixed >> (bit + 1) ? ", " : " and ";
        if (fixed >> bit & 1) coverage_write(text, size, "%s%s", joint, keys[bit]);
    }
    coverage_write(text, size, ", so it keeps the values of %.0f degC there, and its losses are probably too %s",
                   coverage_celsius(d->reference_temperature), kelvin < d->reference_temperature ? "small" : "large");
}

/* Whether there is something to say: that the run has left the data in a new way, or at the `last` what it came to. */
static inline int coverage_speaks(const Coverage *c, const Variables *v, int last) {
    return last ? v->beyond_data_duration > 0 : c->fresh;
}

static void coverage_doubt(const Data *d, Coverage *c, const Variables *v, int last, char *text, size_t size) {
    c->fresh = text[0] = 0;
    if (d->from_logs != 0) coverage_past_logs(d, c, text, size);
    else coverage_past_temperatures(d, c, text, size);
    if (last)
        coverage_write(text, size, ". That holds for %.6g s of %.6g s, from", v->beyond_data_duration, c->elapsed);
    else coverage_write(text, size, ". It began in");
    coverage_write(text, size, " the step to t = %.6g s", v->beyond_data_first);
}
