/* A table of ROWS values on times that start at 0. schedule.py is the same in Python. */

#include <math.h>

/* The last row at or before `time`, and never the final one. Found at once when it is at or just after `hint`. */
static inline int schedule_row(const Data *d, int hint, double time) {
    int low = 0, high = ROWS - 1;
    if (hint >= 0 && hint < high && d->times[hint] <= time) {
        if (time < d->times[hint + 1]) return hint;
        if (hint + 1 < high && time < d->times[hint + 2]) return hint + 1;
    }
    while (high - low > 1) {
        const int middle = low + (high - low) / 2;
        if (d->times[middle] <= time) low = middle;
        else high = middle;
    }
    return low;
}

/* The mean over a step of the values, each held until the next row. Outside the table they are 0, or repeat. */
static inline double schedule_mean(const Data *d, int *row, double time, double h, int repeat) {
    const double period = d->times[ROWS - 1];
    double end = time + h, periods = 0;
    if (repeat) {
        time -= period * floor(time / period);
        periods = floor((time + h) / period);
        end = time + h - period * periods;
    }
    const double from = time < 0 ? 0 : time > period ? period : time, to = end < 0 ? 0 : end > period ? period : end;
    const int first = schedule_row(d, *row, from), last = *row = schedule_row(d, first, to);
    if (periods == 0 && from == time && end <= d->times[first + 1]) return d->values[first];
    if (periods == 0 && first == last) return d->values[first] * (to - from) / h;
    const double head = d->values[first] * (d->times[first + 1] - from), tail = d->values[last] * (to - d->times[last]);
    return (head + (d->areas[last] - d->areas[first + 1] + periods * d->areas[ROWS - 1]) + tail) / h;
}
