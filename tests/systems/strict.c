/* Another tool's FMU, which holds its master to the standard: y = gain a + b + constant, and `clock` is its time.
 * It refuses an input before initialisation mode, and a step beyond the stop time, which `stop` shows. In the step that
 * passes `until` it stops there and returns `status`. After fmi2Fatal, any call to any instance is told on stderr. */

#include <stdio.h>
#include <stdlib.h>

#include "fmi2Functions.h"

#pragma clang diagnostic ignored "-Wunused-parameter"

enum { A, B, GAIN, CONSTANT, UNTIL, STATUS, Y, CLOCK, STOP, COUNT };
typedef struct { double real[COUNT]; int initialising, ended; fmi2CallbackFunctions host; const char *name; } Unit;
typedef const fmi2ValueReference *References;

static int dead;

#define ENTER \
    Unit *unit = c; \
    (void)unit; \
    if (dead) fprintf(stderr, "%s after fmi2Fatal\n", __func__)

static fmi2Status tell(Unit *unit, fmi2Status status, const char *text) {
    unit->host.logger(unit->host.componentEnvironment, unit->name, status, "", text);
    return status;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *functions, fmi2Boolean visible, fmi2Boolean logging) {
    const Unit fresh = {{[GAIN] = 1, [UNTIL] = 1e9, [STATUS] = fmi2Discard}, 0, 0, *functions, "strict"};
    void *c = malloc(sizeof fresh);
    ENTER;
    return __builtin_memcpy(c, &fresh, sizeof fresh);
}
void fmi2FreeInstance(fmi2Component c) { ENTER; free(c); }
fmi2Status fmi2Reset(fmi2Component c) { ENTER; return fmi2OK; }
fmi2Status fmi2SetupExperiment(fmi2Component c, int a, double b, double start, int has_stop, double stop) {
    ENTER;
    unit->real[CLOCK] = start;
    unit->real[STOP] = has_stop ? stop : 1e99;
    return fmi2OK;
}
fmi2Status fmi2EnterInitializationMode(fmi2Component c) { ENTER; unit->initialising = 1; return fmi2OK; }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { ENTER; return fmi2OK; }
fmi2Status fmi2Terminate(fmi2Component c) { ENTER; return fmi2OK; }

fmi2Status fmi2DoStep(fmi2Component c, double time, double h, int last) {
    ENTER;
    const fmi2Status status = (fmi2Status)unit->real[STATUS];
    if (unit->ended) return tell(unit, fmi2Error, "a step after the end");
    if (time + h > unit->real[STOP]) return tell(unit, fmi2Error, "a step beyond the stop time");
    unit->real[CLOCK] = time + h;
    if (time + h <= unit->real[UNTIL]) return fmi2OK;
    if (status == fmi2Warning) return tell(unit, status, "it is late");
    unit->real[CLOCK] = unit->real[UNTIL];
    unit->ended = 1;
    dead = status == fmi2Fatal;
    return status == fmi2Discard ? status : tell(unit, status, "it broke");
}
fmi2Status fmi2GetBooleanStatus(fmi2Component c, fmi2StatusKind kind, int *v) {
    ENTER;
    *v = unit->ended;
    return fmi2OK;
}
fmi2Status fmi2GetRealStatus(fmi2Component c, fmi2StatusKind kind, double *v) {
    ENTER;
    *v = unit->real[CLOCK];
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, References r, size_t n, double v[]) {
    ENTER;
    unit->real[Y] = unit->real[GAIN] * unit->real[A] + unit->real[B] + unit->real[CONSTANT];
    for (size_t i = 0; i < n; i++) v[i] = unit->real[r[i]];
    return fmi2OK;
}
fmi2Status fmi2SetReal(fmi2Component c, References r, size_t n, const double v[]) {
    ENTER;
    for (size_t i = 0; i < n; i++) {
        if (r[i] <= B && !unit->initialising) return tell(unit, fmi2Error, "an input before initialisation mode");
        if (r[i] <= B && unit->ended) return tell(unit, fmi2Error, "an input after the end");
        unit->real[r[i]] = v[i];
    }
    return fmi2OK;
}
