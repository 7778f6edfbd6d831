/* A sensor with a gain error, an offset, a sinusoidal bias, noise and a finite resolution. */

#include <math.h>
#include <stdint.h>

#define TAU 6.283185307179586
#define FINEST 1e-100 /* a finer resolution is none, and dividing by it could overflow */

typedef struct {
    uint64_t generator;
} Block;

/* The SplitMix64 generator, mapped to (0, 1]. */
static double uniform(Block *b) {
    uint64_t z = b->generator += UINT64_C(0x9E3779B97F4A7C15);
    z = (z ^ z >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ z >> 27) * UINT64_C(0x94D049BB133111EB);
    return (double)(((z ^ z >> 31) >> 11) + 1) * 0x1p-53;
}

static double normal(Block *b) {
    const double radius = sqrt(-2 * log(uniform(b)));
    return radius * cos(TAU * uniform(b));
}

/* sin(2 pi turns) by its series on a quarter turn either way, which is within 1e-15 and much quicker than libm. */
static inline double sine(double turns) {
    static const double TERMS[] = {1.0, -1.0 / 6, 1.0 / 120, -1.0 / 5040, 1.0 / 362880, -1.0 / 39916800,
                                   1.0 / 6227020800, -1.0 / 1307674368000, 1.0 / 355687428096000,
                                   -1.0 / 121645100408832000.0};
    const double halves = 2 * turns;
    const int64_t nearest = (int64_t)(halves + copysign(0.5, halves));
    const double x = TAU / 2 * (halves - (double)nearest), x2 = x * x, x4 = x2 * x2;
    double sum = 0;
    for (int i = 8; i >= 0; i -= 2) sum = sum * x4 + (TERMS[i] + TERMS[i + 1] * x2);
    return (nearest & 1 ? -x : x) * sum;
}

static inline double reading(const Variables *v, double time, double noise) {
    double y = v->gain * v->u + v->offset + noise;
    if (v->amplitude != 0) {
        const double cycles = v->frequency * time;
        y += v->amplitude * sine((fabs(cycles) < 0x1p52 ? cycles - (double)(int64_t)cycles : 0) + v->phase * (1 / TAU));
    }
    return v->resolution > FINEST ? v->resolution * floor(y / v->resolution + 0.5) : y;
}

static void block_start(const Data *d, Block *b, Variables *v, double time) {
    (void)d;
    b->generator = (uint64_t)v->seed;
    v->y = reading(v, time, 0);
}

static void block_step(const Data *d, Block *b, Variables *v, double time, double h) {
    (void)d;
    v->y = reading(v, time + h, v->noise_std != 0 ? v->noise_std * normal(b) : 0);
}
