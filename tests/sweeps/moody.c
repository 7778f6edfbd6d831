/* Someone else's FMU. It gives y = sign * gain * t + the length of `label`, and misbehaves as `mood` tells it to. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

enum { CALM, FAIL, SEGFAULT, EXIT, HANG, CHATTER, POISON };

typedef struct {
    double gain, y;
    int mood, flip;
    size_t letters;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
} Moody;

static int poisoned; /* outlives an instance, and kills the next run of the same process */

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
    Moody *m = calloc(1, sizeof *m);
    if (poisoned) abort();
    m->gain = 1;
    m->logger = callbacks->logger;
    m->environment = callbacks->componentEnvironment;
    return m;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real t, fmi2Real h, fmi2Boolean final) {
    Moody *m = c;
    volatile int hanging = m->mood == HANG;
    m->y = (m->flip ? -1 : 1) * m->gain * (t + h) + (double)m->letters;
    if (m->mood == FAIL) {
        m->logger(m->environment, "moody", fmi2Error, "error", "not \"today\", sorry");
        return fmi2Error;
    }
    if (m->mood == SEGFAULT) signal(SIGSEGV, SIG_DFL), raise(SIGSEGV);
    if (m->mood == EXIT) _Exit(7);
    if (m->mood == CHATTER) puts("chatter"), fflush(stdout), getchar();
    if (m->mood == POISON) poisoned = 1;
    if (hanging) fputs("hanging\n", stderr), fflush(stderr);
    while (hanging) {}
    return fmi2OK;
}

#define ACCESS(name, type, statement) \
    fmi2Status name(fmi2Component c, const fmi2ValueReference *r, size_t n, type *v) { \
        Moody *m = c; \
        if (n) statement; \
        return fmi2OK; \
    }
ACCESS(fmi2GetReal, fmi2Real, *v = m->y)
ACCESS(fmi2SetReal, const fmi2Real, m->gain = *v)
ACCESS(fmi2SetInteger, const fmi2Integer, m->mood = *v)
ACCESS(fmi2SetBoolean, const fmi2Boolean, m->flip = *v)
ACCESS(fmi2SetString, const fmi2String, m->letters = strlen(*v))

void fmi2FreeInstance(fmi2Component c) { free(c); }
