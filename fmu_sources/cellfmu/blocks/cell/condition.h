/* The cell as a unit's parameters scale and age it. condition.py is the same in Python, and explains it. */

#define BISECTIONS 60
#define NARROWEST_WINDOW 1e-3

typedef struct {
    double empty[2], window[2], flux[2], capacity;
    double crowding[2], diffusion[2], kinetic[2];
} Condition;

/* The negative stoichiometry at which the aged electrodes give the fresh cell's voltage at this SOC, and the positive. */
static void condition_limit(const Data *d, const double kept[2], double lithium_loss, double soc, double found[2]) {
    double fresh[2], store[2], least[2], most[2], lithium = 0;
    for (int s = 0; s < 2; s++) {
        fresh[s] = d->empty[s] + d->window[s] * soc;
        store[s] = kept[s] / fabs(d->flux[s]);
        least[s] = at_most(d->curve_low[s], fresh[s]);
        most[s] = at_least(d->curve_high[s], fresh[s]);
        lithium += (1 - lithium_loss) * fresh[s] / fabs(d->flux[s]);
    }
    const double wanted = curve_potential(d, 1, fresh[1]).value - curve_potential(d, 0, fresh[0]).value;
    double low = at_most(at_least((lithium - store[1] * most[1]) / store[0], least[0]), most[0]);
    double high = at_least(at_most((lithium - store[1] * least[1]) / store[0], most[0]), low);
    for (int i = 0; i < BISECTIONS; i++) {
        found[0] = (low + high) / 2;
        found[1] = (lithium - store[0] * found[0]) / store[1];
        if (curve_potential(d, 1, found[1]).value - curve_potential(d, 0, found[0]).value < wanted) low = found[0];
        else high = found[0];
    }
}

static inline void condition_set(Condition *c, const Data *d, const Variables *v) {
    const double kept[2] = {1 - v->active_material_loss_neg, 1 - v->active_material_loss_pos};
    const double reaction[2] = {v->reaction_rate_scale_neg, v->reaction_rate_scale_pos};
    c->diffusion[0] = v->diffusivity_scale_neg;
    c->diffusion[1] = v->diffusivity_scale_pos;
    for (int s = 0; s < 2; s++) {
        c->empty[s] = d->empty[s];
        c->window[s] = d->window[s];
        c->crowding[s] = 1 / (v->capacity_scale * kept[s]);
        c->flux[s] = d->flux[s] * c->crowding[s];
        c->kinetic[s] = d->kinetic[s] / (reaction[s] * kept[s]);
    }
    if (v->lithium_loss != 0 || kept[0] != 1 || kept[1] != 1) {
        double full[2];
        condition_limit(d, kept, v->lithium_loss, 0, c->empty);
        condition_limit(d, kept, v->lithium_loss, 1, full);
        c->window[0] = at_least(full[0] - c->empty[0], NARROWEST_WINDOW);
        c->window[1] = at_most(full[1] - c->empty[1], -NARROWEST_WINDOW);
    }
    c->capacity = d->capacity * (c->window[0] / d->window[0]) / c->crowding[0];
}
