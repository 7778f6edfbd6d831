/* Whether the readings fit the cell. misfit.py is the same in Python, and explains it. */

#define MEMORY_SPAN 0.3
#define MEMORY_TIME 10800.0
#define BUSY_TIME 300.0
#define LEAST_MEMORY 0.5
#define MOST_WEIGHT 0.1
#define MOST_SQUARE 16.0
#define MOST_STRAIN 5.5
#define GROSS_SQUARE 400.0
#define GROSS_TIME 100.0
#define MOST_BIAS 3.0
#define BIAS_SHARE 0.2
#define LEAST_SWING 0.15

typedef struct {
    double strain, memory, busy, busiest, lowest, highest;
} Misfit;

static inline void misfit_start(Misfit *m) { *m = (Misfit){.lowest = 1e12, .highest = -1e12}; }

/* Take one reading, whose squared error in standard deviations is `squared`. */
static inline int misfit_judge(Misfit *m, const Variables *v, double h, double moved, double squared, double bias_std,
                               double capacity_doubt) {
    const double time = squared > GROSS_SQUARE ? 1 / GROSS_TIME : 1 / MEMORY_TIME;
    const double weight = at_most(moved * (1 / MEMORY_SPAN) + h * time, MOST_WEIGHT);
    m->strain += (at_most(squared, MOST_SQUARE) - m->strain) * weight;
    m->memory += (1 - m->memory) * weight;
    m->busy += (fabs(v->current) - m->busy) * h / (h + BUSY_TIME);
    m->busiest = at_least(m->busiest, m->busy);
    m->lowest = at_most(m->lowest, v->voltage_estimate);
    m->highest = at_least(m->highest, v->voltage_estimate);
    const double bias = fabs(v->current_bias) - 2 * capacity_doubt * m->busiest;
    const int dominant = m->highest - m->lowest > LEAST_SWING && bias - bias_std > BIAS_SHARE * m->busiest;
    const int strained = m->strain > MOST_STRAIN * at_least(m->memory, LEAST_MEMORY);
    return strained || bias > MOST_BIAS * v->current_bias_std || dominant;
}
