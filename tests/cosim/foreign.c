/* Someone else's FMU: a first-order lag y of the input u, an Integer count of steps, and a step that fails once u
 * passes the parameter limit. It warns at the start, and ends the run after the time end. The functions that FMPy only
 * looks up come from stubs that the test generates. */

#include <math.h>
#include <stdlib.h>

#include "fmi2Functions.h"

typedef struct {
    double reals[5]; /* u, y, time constant, limit, end */
    int steps;
    fmi2CallbackFunctions callbacks;
} Lag;

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
    (void)name, (void)type, (void)guid, (void)resources, (void)visible, (void)logging;
    Lag *lag = malloc(sizeof *lag);
    const Lag fresh = {{0, 0, 1, 1e9, 1e9}, 0, *callbacks};
    return lag ? __builtin_memcpy(lag, &fresh, sizeof fresh) : NULL;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[]) {
    for (size_t i = 0; i < count; i++) ((Lag *)c)->reals[references[i]] = values[i];
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real values[]) {
    for (size_t i = 0; i < count; i++) values[i] = ((Lag *)c)->reals[references[i]];
    return fmi2OK;
}

fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Integer values[]) {
    (void)references;
    for (size_t i = 0; i < count; i++) values[i] = ((Lag *)c)->steps;
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    (void)c;
    *value = kind == fmi2Terminated;
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real h, fmi2Boolean no_rollback) {
    Lag *lag = c;
    (void)no_rollback;
    if (time > lag->reals[4]) return fmi2Discard;
    if (time == 0) lag->callbacks.logger(lag->callbacks.componentEnvironment, "lag", fmi2Warning, "", "cold start");
    if (lag->reals[0] > lag->reals[3]) {
        lag->callbacks.logger(lag->callbacks.componentEnvironment, "lag", fmi2Error, "", "u is %g", lag->reals[0]);
        return fmi2Error;
    }
    lag->reals[1] += (lag->reals[0] - lag->reals[1]) * -expm1(-h / lag->reals[2]);
    lag->steps++;
    return fmi2OK;
}
