/* A table of ROWS values on TIMES, which start at 0. AREAS is its integral up to each row.
 * schedule.py is the same in Python. */

#include <math.h>

#define PERIOD (TIMES[ROWS - 1])

/* The last row at or before `time`, and never the final one. Found at once when it is at or just after `hint`. */
static inline int schedule_row(int hint, double time) {
    int low = 0, high = ROWS - 1;
    if (hint >= 0 && hint < high && TIMES[hint] <= time) {
        if (time < TIMES[hint + 1]) return hint;
        if (hint + 1 < high && time < TIMES[hint + 2]) return hint + 1;
    }
    while (high - low > 1) {
        const int middle = low + (high - low) / 2;
        if (TIMES[middle] <= time) low = middle;
        else high = middle;
    }
    return low;
}

/* The mean over a step of the values, each held until the next row. Outside the table they are 0, or repeat. */
static inline double schedule_mean(int *row, double time, double h, int repeat) {
    double end = time + h, periods = 0;
    if (repeat) {
        time -= PERIOD * floor(time / PERIOD);
        periods = floor((time + h) / PERIOD);
        end = time + h - PERIOD * periods;
    }
    const double from = time < 0 ? 0 : time > PERIOD ? PERIOD : time, to = end < 0 ? 0 : end > PERIOD ? PERIOD : end;
    const int first = schedule_row(*row, from), last = *row = schedule_row(first, to);
    if (periods == 0 && from == time && end <= TIMES[first + 1]) return VALUES[first];
    if (periods == 0 && first == last) return VALUES[first] * (to - from) / h;
    const double head = VALUES[first] * (TIMES[first + 1] - from), tail = VALUES[last] * (to - TIMES[last]);
    return (head + (AREAS[last] - AREAS[first + 1] + periods * AREAS[ROWS - 1]) + tail) / h;
}
