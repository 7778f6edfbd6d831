/* The stretch of parking that would have cost most, had it been a load. uncounted.py is the same in Python, and
 * explains it. */

typedef struct {
    double since, charge;
} Uncounted;

static inline void uncounted_start(Uncounted *u, Variables *v) {
    *u = (Uncounted){LARGEST, 0};
    v->parked_load_soc = v->parked_load_charge = 0;
    v->parked_load_first = v->parked_load_last = LARGEST;
}

/* Take a step. In a `gap` that ends at the level of a rest, nothing speaks for a load. */
static inline void uncounted_watch(Uncounted *u, const Bank *b, Variables *v, double time, double h, int gap) {
    if (!b->resting) {
        *u = (Uncounted){LARGEST, 0};
        return;
    }
    u->since = at_most(u->since, time);
    u->charge += gap ? 0 : v->current * h / 3600;
    if (!rests(b)) return;
    const double cost = at_most(fabs(u->charge) / b->k.cell.capacity, 2 * sqrt(load_doubt(b, v->soc)));
    if (cost > v->parked_load_soc) v->parked_load_soc = cost, v->parked_load_first = u->since;
    if (v->parked_load_first == u->since) v->parked_load_charge = u->charge, v->parked_load_last = time + h;
}
