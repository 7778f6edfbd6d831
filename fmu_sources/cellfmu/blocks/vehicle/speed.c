/* A source that plays a table of speed and grade. The schedule's VALUES are the grades. */

#include "schedule.h"

typedef struct {
    int row, grade_row;
} Block;

static inline double speed_at(Block *b, double time, int repeat) {
    if (repeat && (time < 0 || time > PERIOD)) time -= PERIOD * (ceil(time / PERIOD) - 1);
    time = time < 0 ? 0 : time > PERIOD ? PERIOD : time;
    const int i = b->row = schedule_row(b->row, time);
    return SPEEDS[i] + (SPEEDS[i + 1] - SPEEDS[i]) * ((time - TIMES[i]) / (TIMES[i + 1] - TIMES[i]));
}

static void block_start(Block *b, Variables *v, double time) {
    b->row = b->grade_row = 0;
    v->speed = v->scale * speed_at(b, time, v->repeat != 0);
    v->grade = 0;
}

static void block_step(Block *b, Variables *v, double time, double h) {
    v->speed = v->scale * speed_at(b, time + h, v->repeat != 0);
    if (STEEPEST > 0) { /* the bound holds off the rounding of a step that is tiny beside the time */
        const double grade = schedule_mean(&b->grade_row, time, h, v->repeat != 0);
        v->grade = grade > STEEPEST ? STEEPEST : grade < -STEEPEST ? -STEEPEST : grade;
    }
}
