/* A system of FMI 2.0 co-simulation units as one unit. The members are stepped in the order of the wiring, each with
 * the outputs that its feeders have just produced, so the results are those of `cellfmu run`. A wire is read when it is
 * needed, so all state is the members'.
 *
 * system.h is generated. It defines GUID, MAX_STEP, MEMBERS, VARIABLES, the rules for a loop of initial values, and
 * COMPILED_IN, which is 0 if the members are loaded from the resources. Its tables are:
 *
 *     MEMBER    in stepping order
 *     WIRE      by their target's place in that order, ended by the target -1
 *     STARTING  the wires' numbers in the order of initialisation, ended by -1
 *     PRESET    the system's values that are not exposed, ended by the member -1
 *     EXPOSED   by value reference, less one: reference 0 is the parameter max_step
 *     TARGET    the members' variables behind the exposed ones */

#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

#include "functions.h"
#include "phases.h"

typedef union {
    fmi2Real real;
    fmi2Integer integer;
    fmi2String string;
} Value;
typedef struct { int member; fmi2ValueReference reference; } End;
typedef struct {
    const char *name, *guid;
    int always_log, variable_step;
    fmi2ValueReference end_time; /* if not 0, the variable that stands in for the status of a discarded step */
    const Functions *functions; /* of a member that is compiled in */
    const char *folder, *library; /* of one that is loaded */
} Declaration;
typedef struct { Kind kind; End source, target; int scaled; double factor, offset; } Wire;
/* `phase` is that in which the value is first set: the standard has inputs wait for initialisation mode. */
typedef struct { Kind kind; End end; int phase; Value value; } Preset;
typedef struct {
    const char *name;
    Kind kind;
    int settable, first_target, targets, phase;
    int is_temperature; /* 0 K stands for the start value */
    Value start;
} Exposed;

#include "system.h"

typedef struct {
    Functions call;
    fmi2Component c;
    void *library;
    char *name, *resources; /* kept, because a member may keep the pointers */
    int fatal;              /* it, or another instance of its FMU, returned fmi2Fatal */
} Member;

typedef struct {
    char guid[sizeof GUID];
    int phase;
    int stale; /* a value was set since the wires were last followed */
    double time, max_step;
    char given[VARIABLES]; /* the master has set this exposed variable */
} Own;

typedef struct {
    Own now;
    Member members[MEMBERS];
    int fatal;
    int warned; /* during the present call */
    char told_default[VARIABLES], told_unsettled;
    fmi2CallbackFunctions callbacks;
    char name[];
} Instance;

#include "calls.inc"

#include "members.inc"

#include "wires.inc"

/* Life cycle */

static fmi2Status set_targets(Instance *m, const Exposed *e, const void *value) {
    for (int k = 0; k < e->targets; k++) TRY(set_value(m, e->kind, TARGET[e->first_target + k], value));
    return fmi2OK;
}

/* Enter a phase, and set the system's values that are due in it. */
static fmi2Status preset(Instance *m, int phase) {
    m->now.phase = phase;
    for (const Preset *p = PRESET; p->end.member >= 0; p++)
        if (p->phase == phase) TRY(set_value(m, p->kind, p->end, &p->value));
    for (int i = 0; i < VARIABLES; i++)
        if (EXPOSED[i].phase == phase && !m->now.given[i]) TRY(set_targets(m, &EXPOSED[i], &EXPOSED[i].start));
    return fmi2OK;
}

static fmi2Status begin(Instance *m) {
    memset(&m->now, 0, sizeof m->now);
    memcpy(m->now.guid, GUID, sizeof GUID);
    memset(m->told_default, 0, sizeof m->told_default);
    m->told_unsettled = 0;
    m->now.stale = 1;
    m->now.max_step = MAX_STEP;
    return preset(m, INSTANTIATED);
}

void fmi2FreeInstance(fmi2Component c) {
    Instance *m = c;
    for (int i = MEMBERS - 1; m && i >= 0; i--) free_member(&m->members[i]);
    free(m);
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *functions, fmi2Boolean visible, fmi2Boolean logging) {
    if (!name) name = "";
    Instance *m = calloc(1, sizeof *m + strlen(name) + 1);
    if (!m) return NULL;
    memcpy(m->name, name, strlen(name));
    if (functions) memcpy(&m->callbacks, functions, sizeof *functions);
    fmi2Status status = fmi2OK;
    if (type != fmi2CoSimulation) status = refuse(m, "this unit is for co-simulation only");
    else if (!guid || strcmp(guid, GUID)) status = refuse(m, "the GUID does not match this binary's, %s", GUID);
    for (int i = 0; i < MEMBERS && status == fmi2OK; i++) status = make_member(m, i, resources, visible, logging);
    if (status == fmi2OK && outcome(m, begin(m)) <= fmi2Warning) return m;
    fmi2FreeInstance(m);
    return NULL;
}

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String categories[]) {
    Instance *m = c;
    (void)count, (void)categories; /* the members have categories of their own */
    if (!m) return fmi2Error;
    for (int i = 0; i < MEMBERS; i++)
        if (m->members[i].call.SetDebugLogging && !MEMBER[i].always_log)
            CALL(i, SetDebugLogging, member->c, on, 0, NULL);
    return outcome(m, fmi2OK);
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop) {
    Instance *m = c;
    if (!allowed(m, INSTANTIATED, "fmi2SetupExperiment")) return fmi2Error;
    for (int i = 0; i < MEMBERS; i++)
        CALL(i, SetupExperiment, member->c, has_tolerance, tolerance, start, has_stop, stop);
    m->now.time = start;
    return outcome(m, fmi2OK);
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    Instance *m = c;
    if (!allowed(m, INSTANTIATED, "fmi2EnterInitializationMode")) return fmi2Error;
    for (int i = 0; i < MEMBERS; i++) CALL(i, EnterInitializationMode, member->c);
    return outcome(m, preset(m, INITIALISING));
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    Instance *m = c;
    if (!allowed(m, INITIALISING, "fmi2ExitInitializationMode")) return fmi2Error;
    TRY(settle(m));
    for (int i = 0; i < MEMBERS; i++) CALL(i, ExitInitializationMode, member->c);
    m->now.phase = STEPPING;
    return outcome(m, fmi2OK);
}

fmi2Status fmi2Terminate(fmi2Component c) {
    Instance *m = c;
    if (!allowed(m, STEPPING | ENDED, "fmi2Terminate")) return fmi2Error;
    for (int i = 0; i < MEMBERS; i++) CALL(i, Terminate, member->c);
    m->now.phase = TERMINATED;
    return outcome(m, fmi2OK);
}

fmi2Status fmi2Reset(fmi2Component c) {
    Instance *m = c;
    if (!m) return fmi2Error;
    for (int i = 0; i < MEMBERS; i++) CALL(i, Reset, member->c);
    return outcome(m, begin(m));
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real h, fmi2Boolean no_rollback) {
    Instance *m = c;
    if (m && m->fatal) return fmi2Fatal;
    if (!allowed(m, STEPPING, "fmi2DoStep")) return fmi2Error;
    if (!(h > 0 && h <= 1e12)) return refuse(m, "the step size must be positive and at most 1e12 s, not %g", h);
    if (!(fabs(time) <= 1e12)) return refuse(m, "the time must be finite and within 1e12 s, not %g", time);
    /* Masters round the time, so a step that is a hair over a multiple of max_step is not split once more. */
    const double needed = m->now.max_step > 0 ? ceil(h / m->now.max_step - 1e-4) : 1;
    if (needed > 1e10) return refuse(m, "a step of %g s is more than 1e10 times max_step", h);
    const int64_t parts = needed > 1 ? (int64_t)needed : 1;
    const double part = h / (double)parts;
    m->now.phase = FAILED;
    for (int64_t k = 0; k < parts; k++) {
        const fmi2Status status = sweep(m, time + part * (double)k, part, k ? fmi2False : no_rollback);
        if (status == fmi2Discard) m->now.phase = ENDED;
        if (status != fmi2OK) return outcome(m, status);
    }
    m->now.phase = STEPPING;
    m->now.time = time + h;
    return outcome(m, fmi2OK);
}

/* Values */

static const size_t SIZES[] = {sizeof(fmi2Real), sizeof(fmi2Integer), sizeof(fmi2Boolean), sizeof(fmi2String)};

static int known(const Instance *m, Kind kind, const fmi2ValueReference *references, size_t count, const void *values) {
    if (!m || (count && !(given(m, references, "a get or set") && given(m, values, "a get or set")))) return 0;
    for (size_t i = 0; i < count; i++) {
        const fmi2ValueReference r = references[i];
        if (r > VARIABLES || kind != (r ? EXPOSED[r - 1].kind : REAL)) {
            refuse(m, "there is no %s variable with the value reference %u", KINDS[kind], r);
            return 0;
        }
    }
    return 1;
}

static fmi2Status get_exposed(Instance *m, size_t index, void *value) {
    const Exposed *e = &EXPOSED[index];
    if (!e->settable) TRY(settle(m));
    if (m->now.phase != INSTANTIATED || e->phase != INITIALISING || m->now.given[index])
        return get_value(m, e->kind, TARGET[e->first_target], value);
    memcpy(value, &e->start, SIZES[e->kind]); /* the member does not have it yet */
    return fmi2OK;
}

static fmi2Status get(Instance *m, Kind kind, const fmi2ValueReference *references, size_t count, void *values) {
    if (!known(m, kind, references, count, values)) return fmi2Error;
    for (size_t i = 0; i < count; i++) {
        void *value = (char *)values + i * SIZES[kind];
        if (references[i]) TRY(get_exposed(m, references[i] - 1, value));
        else *(fmi2Real *)value = m->now.max_step;
    }
    return outcome(m, fmi2OK);
}

static fmi2Status set_max_step(Instance *m, double value) {
    if (!allowed(m, PARAMETER, "setting a parameter")) return fmi2Error;
    if (!(value >= 0 && isfinite(value))) return refuse(m, "max_step must be finite and at least 0, not %g", value);
    m->now.max_step = value;
    return fmi2OK;
}

static fmi2Status set_exposed(Instance *m, size_t index, const void *value) {
    const Exposed *e = &EXPOSED[index];
    if (!e->settable) return refuse(m, "%s is an output and cannot be set", e->name);
    if (!allowed(m, e->settable, e->phase == INITIALISING ? "setting an input" : "setting a parameter"))
        return fmi2Error;
    if (e->is_temperature && *(const fmi2Real *)value == 0) {
        value = &e->start;
        WARN_ONCE(m->told_default[index], "%s is 0 K, as if it were not connected, so %g K is used", e->name,
                  e->start.real);
    }
    m->now.stale = 1;
    TRY(set_targets(m, e, value));
    m->now.given[index] = 1;
    return fmi2OK;
}

static fmi2Status set(Instance *m, Kind kind, const fmi2ValueReference *references, size_t count, const void *values) {
    if (!known(m, kind, references, count, values)) return fmi2Error;
    for (size_t i = 0; i < count; i++) {
        const void *value = (const char *)values + i * SIZES[kind];
        TRY(references[i] ? set_exposed(m, references[i] - 1, value) : set_max_step(m, *(const fmi2Real *)value));
    }
    return outcome(m, fmi2OK);
}

#define ACCESSORS(Type, kind) \
    fmi2Status fmi2Get##Type(fmi2Component c, const fmi2ValueReference r[], size_t count, fmi2##Type values[]) { \
        return get(c, kind, r, count, (void *)values); \
    } \
    fmi2Status fmi2Set##Type(fmi2Component c, const fmi2ValueReference r[], size_t count, const fmi2##Type values[]) { \
        return set(c, kind, r, count, values); \
    }
ACCESSORS(Real, REAL)
ACCESSORS(Integer, INTEGER)
ACCESSORS(Boolean, BOOLEAN)
ACCESSORS(String, STRING)

#include "states.inc"
