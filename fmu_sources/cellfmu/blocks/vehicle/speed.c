/* A source that plays a table of speed and grade. The schedule's values are the grades. */

#include "schedule.h"

typedef struct {
    int row, grade_row;
} Block;

static inline double speed_at(const Data *d, Block *b, double time, int repeat) {
    const double period = d->times[ROWS - 1];
    if (repeat && (time < 0 || time > period)) time -= period * (ceil(time / period) - 1);
    time = time < 0 ? 0 : time > period ? period : time;
    const int i = b->row = schedule_row(d, b->row, time);
    const double part = (time - d->times[i]) / (d->times[i + 1] - d->times[i]);
    return d->speeds[i] + (d->speeds[i + 1] - d->speeds[i]) * part;
}

static void block_start(const Data *d, Block *b, Variables *v, double time) {
    b->row = b->grade_row = 0;
    v->speed = v->scale * speed_at(d, b, time, v->repeat != 0);
    v->grade = 0;
}

static void block_step(const Data *d, Block *b, Variables *v, double time, double h) {
    v->speed = v->scale * speed_at(d, b, time + h, v->repeat != 0);
    if (d->steepest > 0) { /* the bound holds off the rounding of a step that is tiny beside the time */
        const double grade = schedule_mean(d, &b->grade_row, time, h, v->repeat != 0);
        v->grade = grade > d->steepest ? d->steepest : grade < -d->steepest ? -d->steepest : grade;
    }
}
