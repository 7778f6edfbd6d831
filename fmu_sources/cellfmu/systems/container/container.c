/* A system of FMI 2.0 co-simulation units as one unit. The members lie unpacked in the resources, and are loaded
 * from there. They are stepped in the order of the wiring, each with the outputs that its feeders have just produced,
 * so the results are those of cosim/plan.py. A wire is read when it is needed, so all state is the members'.
 *
 * system.h is generated. It defines GUID, MAX_STEP, MEMBERS, and these tables:
 *
 *     MEMBER    in stepping order
 *     WIRE      by their target's place in that order, ended by the target -1
 *     PRESET    the system's values, ended by the member -1
 *     EXPOSED   by value reference, less one: reference 0 is the parameter max_step
 *     TARGET    the members' variables behind the exposed ones */

#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

#include "container.h"
#include "phases.h"

typedef union {
    fmi2Real real;
    fmi2Integer integer;
    fmi2String string;
} Value;
typedef struct { int member; fmi2ValueReference reference; } End;
typedef struct { const char *name, *guid, *folder, *library; int always_log; } Declaration;
typedef struct { Kind kind; End source, target; } Wire;
typedef struct { Kind kind; End end; Value value; } Preset;
typedef struct { const char *name; Kind kind; int settable, first_target, targets; } Exposed;

#include "system.h"

#define FUNCTIONS(X) \
    X(Instantiate) X(FreeInstance) X(SetupExperiment) X(EnterInitializationMode) X(ExitInitializationMode) \
    X(Terminate) X(Reset) X(DoStep) X(GetReal) X(GetInteger) X(GetBoolean) X(GetString) X(SetReal) X(SetInteger) \
    X(SetBoolean) X(SetString)
/* Some units leave these out, although the standard asks for them. */
#define OPTIONAL_FUNCTIONS(X) \
    X(SetDebugLogging) X(GetFMUstate) X(SetFMUstate) X(FreeFMUstate) X(SerializedFMUstateSize) X(SerializeFMUstate) \
    X(DeSerializeFMUstate)

typedef struct {
    void *library;
    fmi2Component c;
    char *name, *resources; /* kept, because a member may keep the pointers */
#define FIELD(function) fmi2##function##TYPE *function;
    FUNCTIONS(FIELD) OPTIONAL_FUNCTIONS(FIELD)
} Member;

typedef struct {
    char guid[sizeof GUID];
    int phase;
    int stale; /* a value was set since the wires were last followed */
    double time, max_step;
} Own;

typedef struct {
    Own now;
    Member members[MEMBERS];
    fmi2CallbackFunctions callbacks;
    char name[];
} Instance;

#include "calls.inc"

/* A member logs its own cause; this says which one it was. */
static fmi2Status blame(const Instance *m, int member, fmi2Status status, const char *function) {
    refuse(m, "%s failed in the unit %s", function, MEMBER[member].name);
    return status == fmi2Fatal ? fmi2Fatal : fmi2Error;
}

/* Return from the calling function unless the call went well. */
#define TRY(call) \
    do { \
        const fmi2Status outcome = (call); \
        if (outcome > fmi2Warning) return outcome; \
    } while (0)

/* Call an FMI function of the member `i` of the instance `m`; the arguments start with its component. */
#define CALL(i, function, ...) \
    do { \
        const Member *member = &m->members[i]; \
        const fmi2Status status = member->function ? member->function(__VA_ARGS__) : fmi2Error; \
        if (status > fmi2Warning) return blame(m, i, status, "fmi2" #function); \
    } while (0)

static fmi2Status get_value(const Instance *m, Kind kind, End end, void *value) {
    if (kind == REAL) CALL(end.member, GetReal, member->c, &end.reference, 1, value);
    else if (kind == INTEGER) CALL(end.member, GetInteger, member->c, &end.reference, 1, value);
    else if (kind == BOOLEAN) CALL(end.member, GetBoolean, member->c, &end.reference, 1, value);
    else CALL(end.member, GetString, member->c, &end.reference, 1, value);
    return fmi2OK;
}

static fmi2Status set_value(const Instance *m, Kind kind, End end, const void *value) {
    if (kind == REAL) CALL(end.member, SetReal, member->c, &end.reference, 1, value);
    else if (kind == INTEGER) CALL(end.member, SetInteger, member->c, &end.reference, 1, value);
    else if (kind == BOOLEAN) CALL(end.member, SetBoolean, member->c, &end.reference, 1, value);
    else CALL(end.member, SetString, member->c, &end.reference, 1, value);
    return fmi2OK;
}

/* Feed each member in turn, and step it unless h is 0. */
static fmi2Status sweep(const Instance *m, double time, double h, fmi2Boolean no_rollback) {
    const Wire *wire = WIRE;
    for (int i = 0; i < MEMBERS; i++) {
        for (; wire->target.member == i; wire++) {
            Value value;
            TRY(get_value(m, wire->kind, wire->source, &value));
            TRY(set_value(m, wire->kind, wire->target, &value));
        }
        if (h > 0) CALL(i, DoStep, member->c, time, h, no_rollback);
    }
    return fmi2OK;
}

static fmi2Status settle(Instance *m) {
    if (m->now.phase != INITIALISING || !m->now.stale) return fmi2OK;
    TRY(sweep(m, 0, 0, fmi2True));
    m->now.stale = 0;
    return fmi2OK;
}

/* Life cycle */

static fmi2Status preset(Instance *m) {
    memset(&m->now, 0, sizeof m->now);
    memcpy(m->now.guid, GUID, sizeof GUID);
    m->now.phase = INSTANTIATED;
    m->now.stale = 1;
    m->now.max_step = MAX_STEP;
    for (const Preset *p = PRESET; p->end.member >= 0; p++) TRY(set_value(m, p->kind, p->end, &p->value));
    return fmi2OK;
}

static fmi2Status load(Instance *m, int i, const char *resources, fmi2Boolean visible, fmi2Boolean logging) {
    Member *member = &m->members[i];
    const Declaration *declared = &MEMBER[i];
    const char *slash = resources[strlen(resources) - 1] == '/' ? "" : "/";
    char *folder = joined(resources, slash, declared->folder);
    char *library = folder ? joined(folder, "/", declared->library) : NULL;
    member->resources = folder ? joined(folder, "/", "resources") : NULL;
    member->name = joined(m->name, ".", declared->name);
    free(folder);
    if (library && member->resources && member->name) {
        const char *path = uri_to_path(library);
        if (!(member->library = open_library(path))) refuse(m, "%s cannot be loaded: %s", path, library_error());
    } else {
        refuse(m, "out of memory");
    }
    free(library);
    if (!member->library) return fmi2Error;
#define FIND(function) member->function = (fmi2##function##TYPE *)find_function(member->library, "fmi2" #function);
#define NEED(function) \
    if (!member->function) return refuse(m, "the unit %s has no fmi2" #function, declared->name);
    FUNCTIONS(FIND) OPTIONAL_FUNCTIONS(FIND) FUNCTIONS(NEED)
    member->c = member->Instantiate(member->name, fmi2CoSimulation, declared->guid, member->resources, &m->callbacks,
                                    visible, logging || declared->always_log);
    return member->c ? fmi2OK : blame(m, i, fmi2Error, "fmi2Instantiate");
}

void fmi2FreeInstance(fmi2Component c) {
    Instance *m = c;
    for (int i = MEMBERS - 1; m && i >= 0; i--) {
        Member *member = &m->members[i];
        if (member->c) member->FreeInstance(member->c);
        if (member->library) close_library(member->library);
        free(member->name);
        free(member->resources);
    }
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
    else if (!resources || !*resources) status = refuse(m, "this unit needs the location of its resources");
    for (int i = 0; i < MEMBERS && status == fmi2OK; i++) status = load(m, i, resources, visible, logging);
    if (status == fmi2OK && preset(m) == fmi2OK) return m;
    fmi2FreeInstance(m);
    return NULL;
}

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String categories[]) {
    Instance *m = c;
    (void)count, (void)categories; /* the members have categories of their own */
    if (!m) return fmi2Error;
    for (int i = 0; i < MEMBERS; i++)
        if (m->members[i].SetDebugLogging && !MEMBER[i].always_log) CALL(i, SetDebugLogging, member->c, on, 0, NULL);
    return fmi2OK;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop) {
    Instance *m = c;
    if (!allowed(m, INSTANTIATED, "fmi2SetupExperiment")) return fmi2Error;
    for (int i = 0; i < MEMBERS; i++)
        CALL(i, SetupExperiment, member->c, has_tolerance, tolerance, start, has_stop, stop);
    m->now.time = start;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    Instance *m = c;
    if (!allowed(m, INSTANTIATED, "fmi2EnterInitializationMode")) return fmi2Error;
    for (int i = 0; i < MEMBERS; i++) CALL(i, EnterInitializationMode, member->c);
    m->now.phase = INITIALISING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    Instance *m = c;
    if (!allowed(m, INITIALISING, "fmi2ExitInitializationMode")) return fmi2Error;
    TRY(settle(m));
    for (int i = 0; i < MEMBERS; i++) CALL(i, ExitInitializationMode, member->c);
    m->now.phase = STEPPING;
    return fmi2OK;
}

fmi2Status fmi2Terminate(fmi2Component c) {
    Instance *m = c;
    if (!allowed(m, STEPPING, "fmi2Terminate")) return fmi2Error;
    for (int i = 0; i < MEMBERS; i++) CALL(i, Terminate, member->c);
    m->now.phase = TERMINATED;
    return fmi2OK;
}

fmi2Status fmi2Reset(fmi2Component c) {
    Instance *m = c;
    if (!m) return fmi2Error;
    for (int i = 0; i < MEMBERS; i++) CALL(i, Reset, member->c);
    return preset(m);
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real h, fmi2Boolean no_rollback) {
    Instance *m = c;
    if (!allowed(m, STEPPING, "fmi2DoStep")) return fmi2Error;
    if (!(h > 0 && h <= 1e12)) return refuse(m, "the step size must be positive and at most 1e12 s, not %g", h);
    if (!(fabs(time) <= 1e12)) return refuse(m, "the time must be finite and within 1e12 s, not %g", time);
    /* Masters round the time, so a step that is a hair over a multiple of max_step is not split once more. */
    const double needed = m->now.max_step > 0 ? ceil(h / m->now.max_step - 1e-4) : 1;
    if (needed > 1e10) return refuse(m, "a step of %g s is more than 1e10 times max_step", h);
    const int64_t parts = needed > 1 ? (int64_t)needed : 1;
    const double part = h / (double)parts;
    m->now.phase = FAILED;
    for (int64_t k = 0; k < parts; k++) TRY(sweep(m, time + part * (double)k, part, k ? fmi2False : no_rollback));
    m->now.phase = STEPPING;
    m->now.time = time + h;
    return fmi2OK;
}

/* Values */

static const size_t SIZES[] = {sizeof(fmi2Real), sizeof(fmi2Integer), sizeof(fmi2Boolean), sizeof(fmi2String)};

static int known(const Instance *m, Kind kind, const fmi2ValueReference *references, size_t count, const void *values) {
    if (!m || (count && !(given(m, references, "a get or set") && given(m, values, "a get or set")))) return 0;
    for (size_t i = 0; i < count; i++) {
        const fmi2ValueReference r = references[i];
        if (r > sizeof EXPOSED / sizeof *EXPOSED || kind != (r ? EXPOSED[r - 1].kind : REAL)) {
            refuse(m, "there is no %s variable with the value reference %u", KINDS[kind], r);
            return 0;
        }
    }
    return 1;
}

static fmi2Status get(Instance *m, Kind kind, const fmi2ValueReference *references, size_t count, void *values) {
    if (!known(m, kind, references, count, values)) return fmi2Error;
    TRY(settle(m));
    for (size_t i = 0; i < count; i++) {
        void *value = (char *)values + i * SIZES[kind];
        if (references[i]) TRY(get_value(m, kind, TARGET[EXPOSED[references[i] - 1].first_target], value));
        else *(fmi2Real *)value = m->now.max_step;
    }
    return fmi2OK;
}

static fmi2Status set_max_step(Instance *m, double value) {
    if (!allowed(m, PARAMETER, "setting a parameter")) return fmi2Error;
    if (!(value >= 0 && isfinite(value))) return refuse(m, "max_step must be finite and at least 0, not %g", value);
    m->now.max_step = value;
    return fmi2OK;
}

static fmi2Status set(Instance *m, Kind kind, const fmi2ValueReference *references, size_t count, const void *values) {
    if (!known(m, kind, references, count, values)) return fmi2Error;
    for (size_t i = 0; i < count; i++) {
        const void *value = (const char *)values + i * SIZES[kind];
        if (!references[i]) {
            TRY(set_max_step(m, *(const fmi2Real *)value));
            continue;
        }
        const Exposed *e = &EXPOSED[references[i] - 1];
        if (!e->settable) return refuse(m, "%s is an output and cannot be set", e->name);
        if (!allowed(m, e->settable, e->settable == INPUT ? "setting an input" : "setting a parameter"))
            return fmi2Error;
        m->now.stale = 1;
        for (int k = 0; k < e->targets; k++) TRY(set_value(m, kind, TARGET[e->first_target + k], value));
    }
    return fmi2OK;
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

#include "container.inc"
