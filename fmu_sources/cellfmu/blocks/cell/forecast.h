/* The constant power that one cell can keep up for the next 10 s. forecast.py is the same in Python.
 * Include kernel.h and demand.h first.
 *
 * A pack holds the current that meets the power at the end of each step, so long steps reach a limit a little sooner
 * than short ones while the current rises, and a little later while it falls. The forecast follows whichever is the
 * later among steps of up to 1 s, and all the others then end on the limit or nearer to it. COARSE is ten steps of 1 s.
 * FINE, which only discharge needs, is continuous time: the trapezoidal rule, on steps that are short where the voltage
 * moves fast, and that stop just short of 10 s to cover the rule's own error. */

#define MARGIN 0.007       /* V: the forecast aims this far inside the voltage limit, */
#define MARGIN_SHARE 0.02  /* or this part of the way to it, if that is less */
#define COARSE_GAIN 1.01   /* in discharge, COARSE may allow this factor more than FINE does, and no more */
#define FORECAST_TOLERANCE 1e-5
#define FORECAST_ROUNDS 60

/* `count` steps of `h`, each holding `share` of the current at its end and the rest of that at its start. */
typedef struct {
    int count;
    double h, share;
} Stage;

static const Stage COARSE[] = {{10, 1.0, 1.0}, {0, 0, 0}};
static const Stage FINE[] = {{2, 0.05, 1.0}, {3, 0.3, 0.5}, {7, 1.0, 0.5}, {6, 0.25, 0.5}, {8, 0.06, 0.5}, {0, 0, 0}};
/* s: just after a harder load the tightest moment comes early, so single steps of these also bound the power. */
static const double GLANCES[] = {0.3, 0.1, 0};

/* What is left to spare, in W, at the tightest moment of drawing `power`. Negative if it cannot be kept up. */
static double forecast_spare(const Data *d, const Coefficients *now, const State *from, const Stage *stage,
                             Demand asked, double power, double guess) {
    const Response at_once = demand_response(d, now, from, 0, 1, 0);
    Coefficients k = *now;
    State x = *from;
    double spare = HUGE_VAL, charge = 0;
    asked.power = asked.direction * power;
    Supply supply = demand_solve(d, now, &at_once, &asked, guess);
    for (; stage->count; stage++) {
        kernel_step_size(d, &k, stage->h);
        for (int i = 1; i <= stage->count; i++) {
            const double known = (1 - stage->share) * supply.current;
            const Response r = demand_response(d, &k, &x, stage->h, stage->share, known);
            const int last = i == stage->count && !stage[1].count;
            if (last) asked.power = asked.direction * LARGEST;
            supply = demand_solve(d, &k, &r, &asked, supply.current);
            if (supply.limited || last) spare = at_most(spare, fabs(supply.current) * supply.voltage - power);
            const double held = known + stage->share * supply.current;
            if (!last) kernel_advance(d, &k, &x, stage->h, held);
            charge += stage->h * (last ? known + stage->share * asked.direction * power / supply.voltage : held);
        }
    }
    return at_most(spare, power * (demand_charge_left(now, from, asked.direction) / (fabs(charge) + TINY) - 1));
}

/* The largest power with something to spare, by the Illinois method. `asked` gives the direction and the limits. */
static double forecast_power(const Data *d, const Coefficients *last, const State *x, Demand asked) {
    Coefficients now = *last;
    kernel_step_size(d, &now, 0);
    const Response at_once = demand_response(d, &now, x, 0, 1, 0);
    const double resting = demand_probe(d, &now, &at_once, 0).voltage;
    const double room = asked.direction * (resting - asked.voltage_limit);
    const double left = demand_charge_left(&now, x, asked.direction);
    if (room <= AT_LIMIT || resting <= 0 || left == 0) return 0;
    asked.voltage_limit += asked.direction * at_most(MARGIN, MARGIN_SHARE * room);
    asked.power = asked.direction * LARGEST;
    asked.current_limit = at_most(asked.current_limit, left); /* more would use up the charge within a second */
    double high = HUGE_VAL;
    for (int i = 0; i < 3; i++) {
        Coefficients k = now;
        kernel_step_size(d, &k, GLANCES[i]);
        const Response r = demand_response(d, &k, x, GLANCES[i], 1, 0);
        const Supply most = demand_solve(d, &k, &r, &asked, 0);
        high = at_most(high, fabs(most.current * most.voltage));
    }
    double low = 0, low_spare = 0, high_spare = 0, power = high;
    int moved = 0; /* which end moved last */
    for (int turn = 0; turn < FORECAST_ROUNDS && high - low > FORECAST_TOLERANCE * high; turn++) {
        const double guess = asked.direction * power / resting;
        double spare = forecast_spare(d, &now, x, COARSE, asked, power, guess);
        if (asked.direction > 0) {
            const double fine = forecast_spare(d, &now, x, FINE, asked, power, guess);
            if (spare > fine)
                spare = at_most(spare, forecast_spare(d, &now, x, FINE, asked, power / COARSE_GAIN, guess));
            spare = at_least(spare, fine);
        }
        if (spare >= -DEMAND_MISSED * power) {
            if (spare <= FORECAST_TOLERANCE * power) return power;
            if (moved < 0) high_spare /= 2;
            low = power, low_spare = spare, moved = -1;
        } else {
            if (moved > 0) low_spare /= 2;
            high = power, high_spare = spare, moved = 1;
        }
        if (low == 0) power = at_least(high + high_spare, high / 8) * (turn ? 0.9 : 1);
        else if (turn >= NEWTON_ROUNDS && turn % 2) power = (low + high) / 2;
        else power = low + (high - low) * low_spare / (low_spare - high_spare);
    }
    return low;
}
