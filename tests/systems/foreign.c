/* Another tool's FMU, with what ours never have: text, an enumeration, direct feedthrough, and no saved state.
 * y = u * k * mode + the number of bytes in label. A step that starts after 1000 s fails. */

#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

#pragma clang diagnostic ignored "-Wunused-parameter"

typedef struct { double real[2]; int mode; char label[256]; } Unit;
typedef const fmi2ValueReference *References;
#define UNIT ((Unit *)c)

fmi2Status fmi2Reset(fmi2Component c) { *UNIT = (Unit){{0, 1}, 1, ""}; return fmi2OK; }
fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *functions, fmi2Boolean visible, fmi2Boolean logging) {
    Unit *unit = malloc(sizeof *unit);
    fmi2Reset(unit);
    return unit;
}
void fmi2FreeInstance(fmi2Component c) { free(c); }
fmi2Status fmi2SetupExperiment(fmi2Component c, int a, double b, double start, int d, double stop) { return fmi2OK; }
fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2Terminate(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2DoStep(fmi2Component c, double time, double h, int last) { return time > 1000 ? fmi2Discard : fmi2OK; }

fmi2Status fmi2GetReal(fmi2Component c, References r, size_t n, double v[]) {
    const double y = UNIT->real[0] * UNIT->real[1] * UNIT->mode + (double)strlen(UNIT->label);
    for (size_t i = 0; i < n; i++) v[i] = r[i] < 2 ? UNIT->real[r[i]] : y;
    return fmi2OK;
}
fmi2Status fmi2SetReal(fmi2Component c, References r, size_t n, const double v[]) {
    for (size_t i = 0; i < n; i++) UNIT->real[r[i]] = v[i];
    return fmi2OK;
}
fmi2Status fmi2GetInteger(fmi2Component c, References r, size_t n, int v[]) { *v = UNIT->mode; return fmi2OK; }
fmi2Status fmi2SetInteger(fmi2Component c, References r, size_t n, const int v[]) { UNIT->mode = *v; return fmi2OK; }
fmi2Status fmi2GetBoolean(fmi2Component c, References r, size_t n, int v[]) { return fmi2Error; }
fmi2Status fmi2SetBoolean(fmi2Component c, References r, size_t n, const int v[]) { return fmi2Error; }
fmi2Status fmi2GetString(fmi2Component c, References r, size_t n, fmi2String v[]) { *v = UNIT->label; return fmi2OK; }
fmi2Status fmi2SetString(fmi2Component c, References r, size_t n, const fmi2String v[]) {
    strncpy(UNIT->label, *v, sizeof UNIT->label - 1);
    return fmi2OK;
}
