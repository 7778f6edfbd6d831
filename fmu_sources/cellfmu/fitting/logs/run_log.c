/* One log through the Cell unit's own source, without the calls of FMI: a fit makes thousands of such runs. */

#include "Cell.c"

/* The rows of `out`. The last two are written only if `with_derived` asks for them. */
enum { VOLTAGE, SOC, SURFACE, HEAT = SURFACE + 2, ANODE };

typedef struct {
    int64_t rows, with_derived;
    const double *time, *current, *temperature;
    const double *surfaces; /* if given, both surfaces at each row: the particles are then not stepped */
    double *out;
    double soc, hysteresis, capacity_scale, resistance_scale;
} Log;

FMI2_Export void cellfmu_run_log(const Image *image, const Log *log) {
    const Data *d = &image->data;
    const int64_t rows = log->rows;
    Instance m = {.image = image};
    reset(&m);
    Variables *v = &m.now.values.named;
    v->initial_soc = log->soc;
    v->capacity_scale = log->capacity_scale;
    v->resistance_scale = log->resistance_scale;
#if HYSTERESIS
    v->initial_hysteresis = log->hysteresis;
#endif
    Coefficients k;
    State x;
    kernel_start(d, &k, &x, v, log->temperature[rows > 1]);
    for (int64_t row = 0; row < rows; row++) {
        const double current = row ? log->current[row] : 0;
        if (row) {
            const double time = log->time[row - 1], h = log->time[row] - time;
            kernel_prepare(d, &k, v, time, h, log->temperature[row]);
            if (log->surfaces) kernel_polarise(d, &k, &x, h, kernel_driving(current));
            else kernel_advance(d, &k, &x, h, current);
        }
        double *out = log->out + row;
        for (int s = 0; s < 2; s++) {
            if (log->surfaces) x.at.surface[s] = log->surfaces[s * rows + row];
            out[(SURFACE + s) * rows] = x.at.surface[s];
        }
        out[VOLTAGE * rows] = kernel_voltage(d, &k, &x.at, current);
        out[SOC * rows] = kernel_soc(&k, &x);
        if (!log->with_derived) continue;
        out[HEAT * rows] = kernel_heat(d, &k, &x, current, out[VOLTAGE * rows]);
        out[ANODE * rows] = kernel_anode(d, &k, &x.at, current);
    }
}
