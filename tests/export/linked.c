/* Several units linked into one program, with instances of each running on separate threads.
 *
 * units.h has a line UNIT(prefix, guid, reference of a Real to set, its value, reference of a Real output) for each.
 * Every thread prints its unit's prefix and the output after the last step. */

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "fmi2FunctionTypes.h"

enum { THREADS = 4, STEPS = 2000 };

static void check(fmi2Status status) {
    if (status != fmi2OK) abort();
}

/* Steps of changing size, each taken twice around a rollback. */
#define UNIT(p, guid, setting, value, output)                                                         \
    fmi2InstantiateTYPE p##fmi2Instantiate;                                                           \
    fmi2EnterInitializationModeTYPE p##fmi2EnterInitializationMode, p##fmi2ExitInitializationMode;    \
    fmi2SetRealTYPE p##fmi2SetReal;                                                                   \
    fmi2GetRealTYPE p##fmi2GetReal;                                                                   \
    fmi2DoStepTYPE p##fmi2DoStep;                                                                     \
    fmi2GetFMUstateTYPE p##fmi2GetFMUstate, p##fmi2FreeFMUstate;                                      \
    fmi2SetFMUstateTYPE p##fmi2SetFMUstate;                                                           \
    fmi2FreeInstanceTYPE p##fmi2FreeInstance;                                                         \
    static void *p##run(void *barrier) {                                                              \
        pthread_barrier_wait(barrier);                                                                \
        fmi2Component c = p##fmi2Instantiate(#p, fmi2CoSimulation, guid, NULL, NULL, 0, 0);           \
        fmi2FMUstate state = NULL;                                                                    \
        double time = 0, result;                                                                      \
        check(p##fmi2SetReal(c, &(fmi2ValueReference){setting}, 1, &(double){value}));                \
        check(p##fmi2EnterInitializationMode(c));                                                     \
        check(p##fmi2ExitInitializationMode(c));                                                      \
        for (int i = 0; i < STEPS; i++) {                                                             \
            const double h = (1 + i % 3) / 32.0;                                                      \
            check(p##fmi2GetFMUstate(c, &state));                                                     \
            check(p##fmi2DoStep(c, time, 1, fmi2False));                                              \
            check(p##fmi2SetFMUstate(c, state));                                                      \
            check(p##fmi2DoStep(c, time, h, fmi2False));                                              \
            time += h;                                                                                \
        }                                                                                             \
        check(p##fmi2GetReal(c, &(fmi2ValueReference){output}, 1, &result));                          \
        check(p##fmi2FreeFMUstate(c, &state));                                                        \
        p##fmi2FreeInstance(c);                                                                       \
        printf("%s %a\n", #p, result);                                                                \
        return NULL;                                                                                  \
    }
#include "units.h"
#undef UNIT

#define UNIT(p, ...) p##run,
static void *(*const RUNS[])(void *) = {
#include "units.h"
};

int main(void) {
    enum { COUNT = THREADS * sizeof RUNS / sizeof *RUNS };
    pthread_t threads[COUNT];
    pthread_barrier_t barrier;
    pthread_barrier_init(&barrier, NULL, COUNT);
    for (int i = 0; i < COUNT; i++)
        if (pthread_create(&threads[i], NULL, RUNS[i / THREADS], &barrier)) return 1;
    for (int i = 0; i < COUNT; i++) pthread_join(threads[i], NULL);
    return 0;
}
