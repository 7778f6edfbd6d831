/* A road vehicle: speed and grade in, battery power out. */

#include <math.h>

#define GRAVITY 9.80665

typedef struct {
    double speed; /* at the start of the coming step */
} Block;

static inline double within(double value, double limit) {
    return value > limit ? limit : value < -limit ? -limit : value;
}

static void block_start(const Data *d, Block *b, Variables *v, double time) {
    (void)d, (void)time;
    b->speed = v->speed;
    v->power = v->wheel_power = v->distance = v->cabin_power = 0;
}

static void block_step(const Data *d, Block *b, Variables *v, double time, double h) {
    (void)d;
    /* The means of |speed| and of its cube along a straight line, which may cross zero. */
    const double from = fabs(b->speed), to = fabs(v->speed), sum = from + to, squares = from * from + to * to;
    const int reverses = b->speed * v->speed < 0;
    const double pace = reverses ? squares / (2 * sum) : sum / 2;
    const double cube = reverses ? (from * from * from * from + to * to * to * to) / (4 * sum) : sum * squares / 4;

    const double weight = v->mass * GRAVITY / sqrt(1 + v->grade * v->grade); /* its part normal to the road */
    const double road = weight * (v->rolling_resistance * pace + v->grade * (b->speed + v->speed) / 2);
    const double air = v->air_density * v->drag_coefficient * v->frontal_area * cube / 2;
    const double kinetic = (v->mass + v->rotating_mass) * (to - from) * sum / 2;
    const double wheel = v->wheel_power = within(road + air + kinetic / h, LARGEST);
    const double drive = wheel > 0 ? wheel / v->efficiency
                                   : within(wheel * v->regeneration_share * v->efficiency, v->regeneration_limit);
    const double loss = v->cabin_conductance * (v->cabin_temperature - v->ambient_temperature) - v->cabin_heat_gain;
    (void)time;
    v->cabin_power = loss == 0 ? 0 : within(loss > 0 ? loss / v->heating_cop : -loss / v->cooling_cop, LARGEST);
    v->power = within(drive + v->auxiliary_power + v->cabin_power, LARGEST);
    v->distance += h * pace;
    b->speed = v->speed;
}
