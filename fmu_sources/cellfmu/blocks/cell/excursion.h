/* When a cell first left its range, and for how long. excursion.py is the same in Python. */

/* Call it after a step has set out_of_range. */
static inline void count_excursion(Variables *v, double time, double h) {
    if (!v->out_of_range) return;
    if (v->out_of_range_duration == 0) v->out_of_range_first = time + h;
    v->out_of_range_duration += h;
}
