/* Reading the cell's tables. curves.py is the same in Python. */

#define TABLE_INTERVALS 512

/* A straight piece of a curve. */
typedef struct {
    double value, slope;
} Line;

static inline double at_least(double value, double floor) { return value > floor ? value : floor; }

static inline double at_most(double value, double ceiling) { return value < ceiling ? value : ceiling; }

static inline double curve_fraction(double value) { return at_most(at_least(value, 0), 1); }

static inline int curve_interval(int intervals, double position) {
    return position >= intervals ? intervals - 1 : position > 0 ? (int)position : 0;
}

/* A table on an even grid, extended by its end lines. `position` and the slope are counted in intervals. */
static inline Line curve_line(const double *table, int intervals, double position) {
    const int i = curve_interval(intervals, position);
    const double rise = table[i + 1] - table[i];
    return (Line){table[i] + (position - i) * rise, rise};
}

/* A table over stoichiometry 0 to 1, held beyond its ends. */
static inline double curve_table(const double *table, double stoichiometry) {
    return curve_line(table, TABLE_INTERVALS, curve_fraction(stoichiometry) * TABLE_INTERVALS).value;
}

/* The mean of such a table between two stoichiometries. The two end pieces are summed apart from the whole intervals
 * between them, so that nothing cancels when the two are close. */
static inline double curve_mean(const double *table, const double *sum, double one, double other) {
    const double low = curve_fraction(at_most(one, other)) * TABLE_INTERVALS;
    const double high = curve_fraction(at_least(one, other)) * TABLE_INTERVALS;
    const int first = curve_interval(TABLE_INTERVALS, low) + 1, last = curve_interval(TABLE_INTERVALS, high);
    if (last < first) return curve_line(table, TABLE_INTERVALS, (low + high) / 2).value;
    const double head = first - low, tail = high - last;
    const double ends = head * (table[first] + head / 2 * (table[first - 1] - table[first])) +
                        tail * (table[last] + tail / 2 * (table[last + 1] - table[last]));
    return (ends + (sum[last] - sum[first])) / (head + tail + (last - first));
}

/* An electrode's open-circuit potential at the reference temperature, and its slope. */
static inline Line curve_potential(const Data *d, int s, double stoichiometry) {
    const Line line = curve_line(d->ocp[s], CURVE_INTERVALS, (stoichiometry - d->curve_low[s]) * d->curve_density[s]);
    return (Line){line.value, line.slope * d->curve_density[s]};
}

/* Its derivative by temperature. Beyond the curve's range that keeps its end value. */
static inline double curve_entropic(const Data *d, int s, double stoichiometry) {
    if (!EXTENDED) return 0;
    const double part = (stoichiometry - d->curve_low[s]) / (d->curve_high[s] - d->curve_low[s]);
    return curve_line(d->entropic[s], ENTROPIC_INTERVALS, curve_fraction(part) * ENTROPIC_INTERVALS).value;
}
