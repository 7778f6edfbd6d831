/* A source that plays a table of current or of power. */

#include "schedule.h"

#ifdef BLOCK_PowerProfile
#define OUTPUT power
#else
#define OUTPUT current
#endif

typedef struct {
    int row;
} Block;

static void block_start(const Data *d, Block *b, Variables *v, double time) {
    (void)d, (void)time;
    b->row = 0;
    v->OUTPUT = 0;
}

static void block_step(const Data *d, Block *b, Variables *v, double time, double h) {
    v->OUTPUT = v->scale * schedule_mean(d, &b->row, time, h, v->repeat != 0);
}
