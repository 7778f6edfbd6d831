/* FMI 2.0 co-simulation for any block. This is the FMU's only translation unit: everything but the FMI functions is
 * static, so several units can be linked into one program, each with its own FMI2_FUNCTION_PREFIX.
 *
 * model.h is generated. It has the block's data as upper-case constants, the struct Variables with one double for each
 * variable that is not derived, and the table DECLARED. block.inc is the block, which defines:
 *
 *     Block                                  its hidden state: plain numbers, no pointers
 *     block_start(block, variables, time)    the state and the outputs at the start, from the parameters
 *     block_step(block, variables, time, h)  one step
 *     block_derive(block, variables, index)  a derived output, if the block has any
 *
 * A call that is refused logs its cause, returns fmi2Error and changes nothing. */

#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

#include "phases.h"

typedef struct {
    const char *name;
    Kind kind;
    int settable; /* the phases in which it may be set */
    double start, minimum, maximum;
} Declaration;

#include "model.h"

#include "block.inc"

/* All that a saved state holds. */
typedef struct {
    char guid[sizeof GUID];
    int phase;
    int stale; /* a value was set since the block was started */
    double time;
    union {
        Variables named;
        double at[STORED];
    } values;
    Block block;
} Snapshot;

typedef struct {
    Snapshot now;
    fmi2CallbackFunctions callbacks;
    char name[];
} Instance;

#include "calls.inc"

static void reset(Snapshot *now) {
    memset(now, 0, sizeof *now);
    memcpy(now->guid, GUID, sizeof GUID);
    now->phase = INSTANTIATED;
    now->stale = 1;
    for (int i = 0; i < STORED; i++) now->values.at[i] = DECLARED[i].start;
}

static inline void start_if_stale(Snapshot *now) {
    if (!now->stale) return;
    block_start(&now->block, &now->values.named, now->time);
    now->stale = 0;
}

/* Life cycle */

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *functions, fmi2Boolean visible, fmi2Boolean logging) {
    (void)resources, (void)visible, (void)logging;
    if (!name) name = "";
    Instance *m = calloc(1, sizeof *m + strlen(name) + 1);
    if (!m) return NULL;
    memcpy(m->name, name, strlen(name));
    if (functions) memcpy(&m->callbacks, functions, sizeof *functions);
    reset(&m->now);
    if (type == fmi2CoSimulation && guid && strcmp(guid, GUID) == 0) return m;
    if (type == fmi2CoSimulation) refuse(m, "the GUID does not match this binary's, %s", GUID);
    else refuse(m, "this unit is for co-simulation only");
    free(m);
    return NULL;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String categories[]) {
    (void)on, (void)count, (void)categories;
    return c ? fmi2OK : fmi2Error;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop) {
    Instance *m = c;
    (void)has_tolerance, (void)tolerance, (void)has_stop, (void)stop;
    if (!allowed(m, INSTANTIATED, "fmi2SetupExperiment")) return fmi2Error;
    if (!(fabs(start) <= LARGEST)) return refuse(m, "the start time must be finite and within 1e12 s, not %g", start);
    m->now.time = start;
    m->now.stale = 1;
    return fmi2OK;
}

static fmi2Status move(Instance *m, int from, int to, const char *function) {
    if (!allowed(m, from, function)) return fmi2Error;
    if (to == STEPPING) start_if_stale(&m->now);
    m->now.phase = to;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    return move(c, INSTANTIATED, INITIALISING, "fmi2EnterInitializationMode");
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    return move(c, INITIALISING, STEPPING, "fmi2ExitInitializationMode");
}

fmi2Status fmi2Terminate(fmi2Component c) { return move(c, STEPPING, TERMINATED, "fmi2Terminate"); }

fmi2Status fmi2Reset(fmi2Component c) {
    if (!c) return fmi2Error;
    reset(&((Instance *)c)->now);
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real h, fmi2Boolean no_rollback) {
    Instance *m = c;
    (void)no_rollback;
    if (!allowed(m, STEPPING, "fmi2DoStep")) return fmi2Error;
    if (!(h > 0 && h <= LARGEST)) return refuse(m, "the step size must be positive and at most 1e12 s, not %g", h);
    if (!(fabs(time) <= LARGEST)) return refuse(m, "the time must be finite and within 1e12 s, not %g", time);
    block_step(&m->now.block, &m->now.values.named, time, h);
    m->now.time = time + h;
    return fmi2OK;
}

/* Values. One function serves all kinds; `kind` is a constant at each call, so its tests compile away. */

#ifdef __GNUC__
#define SPECIALISED static inline __attribute__((always_inline))
#else
#define SPECIALISED static inline
#endif

static inline int known(const Instance *m, fmi2ValueReference reference, Kind kind) {
    if (reference < VARIABLES && DECLARED[reference].kind == kind) return 1;
    refuse(m, "there is no %s variable with the value reference %u", KINDS[kind], reference);
    return 0;
}

static inline double incoming(Kind kind, const void *values, size_t i) {
    if (kind == REAL) return ((const fmi2Real *)values)[i];
    return kind == INTEGER ? ((const fmi2Integer *)values)[i] : ((const fmi2Boolean *)values)[i] != 0;
}

SPECIALISED fmi2Status get(Instance *m, Kind kind, const fmi2ValueReference *references, size_t count, void *values) {
    if (!m || (count && !(given(m, references, "fmi2Get") && given(m, values, "fmi2Get")))) return fmi2Error;
    start_if_stale(&m->now);
    for (size_t i = 0; i < count; i++) {
        const fmi2ValueReference reference = references[i];
        if (!known(m, reference, kind)) return fmi2Error;
#if VARIABLES > STORED
        const double value = reference < STORED
                                 ? m->now.values.at[reference]
                                 : block_derive(&m->now.block, &m->now.values.named, (int)reference - STORED);
#else
        const double value = m->now.values.at[reference];
#endif
        if (kind == REAL) ((fmi2Real *)values)[i] = value;
        else ((fmi2Integer *)values)[i] = (fmi2Integer)value;
    }
    return fmi2OK;
}

static fmi2Status refuse_value(const Instance *m, const Declaration *d, double value) {
    if (!d->settable) return refuse(m, "%s is an output and cannot be set", d->name);
    if (!allowed(m, d->settable, d->settable == INPUT ? "setting an input" : "setting a parameter")) return fmi2Error;
    if (!isfinite(value)) return refuse(m, "%s must be finite, not %s", d->name, isnan(value) ? "NaN" : "infinite");
    return refuse(m, "%s must be between %g and %g, not %g", d->name, d->minimum, d->maximum, value);
}

SPECIALISED fmi2Status set(Instance *m, Kind kind, const fmi2ValueReference *references, size_t count,
                           const void *values) {
    if (!m || (count && !(given(m, references, "fmi2Set") && given(m, values, "fmi2Set")))) return fmi2Error;
    for (size_t i = 0; i < count; i++) {
        if (!known(m, references[i], kind)) return fmi2Error;
        const Declaration *d = &DECLARED[references[i]];
        const double value = incoming(kind, values, i);
        if (!(d->settable & m->now.phase && value >= d->minimum && value <= d->maximum))
            return refuse_value(m, d, value);
    }
    for (size_t i = 0; i < count; i++) m->now.values.at[references[i]] = incoming(kind, values, i);
    if (m->now.phase & PARAMETER) m->now.stale = 1;
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real values[]) {
    return get(c, REAL, references, count, values);
}

fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Integer values[]) {
    return get(c, INTEGER, references, count, values);
}

fmi2Status fmi2GetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Boolean values[]) {
    return get(c, BOOLEAN, references, count, values);
}

fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2String values[]) {
    return get(c, STRING, references, count, (void *)values);
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[]) {
    return set(c, REAL, references, count, values);
}

fmi2Status fmi2SetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count,
                          const fmi2Integer values[]) {
    return set(c, INTEGER, references, count, values);
}

fmi2Status fmi2SetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count,
                          const fmi2Boolean values[]) {
    return set(c, BOOLEAN, references, count, values);
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference references[], size_t count,
                         const fmi2String values[]) {
    return set(c, STRING, references, count, values);
}

/* Saved states. Serialised, a state is its bytes followed by their checksum. */

#define SERIALISED (sizeof(Snapshot) + sizeof(uint64_t))

/* Whether the plumbing can work with this state. A block must bear any numbers in its own part. */
static int plausible(const Snapshot *state) {
    const int phase = state->phase;
    if (phase != INSTANTIATED && phase != INITIALISING && phase != STEPPING && phase != TERMINATED) return 0;
    for (int i = 0; i < STORED; i++) {
        const Declaration *d = &DECLARED[i];
        const double value = state->values.at[i];
        if (d->settable && !(value >= d->minimum && value <= d->maximum)) return 0;
        if (d->kind != REAL && !(fabs(value) <= INT32_MAX)) return 0;
    }
    return fabs(state->time) <= 2 * LARGEST;
}

static fmi2Status save(const Instance *m, const void *bytes, fmi2FMUstate *state) {
    if (!*state && !(*state = malloc(sizeof(Snapshot)))) return refuse(m, "out of memory for a saved state");
    memcpy(*state, bytes, sizeof(Snapshot));
    return fmi2OK;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (!given(c, state, "fmi2GetFMUstate") || (*state && !ours(c, *state, "fmi2GetFMUstate"))) return fmi2Error;
    return save(c, &((Instance *)c)->now, state);
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    if (!ours(c, state, "fmi2SetFMUstate")) return fmi2Error;
    memcpy(&((Instance *)c)->now, state, sizeof(Snapshot));
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (!c) return fmi2Error;
    if (!state) return fmi2OK;
    free(*state);
    *state = NULL;
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    if (!ours(c, state, "fmi2SerializedFMUstateSize") || !given(c, size, "fmi2SerializedFMUstateSize"))
        return fmi2Error;
    *size = SERIALISED;
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size) {
    if (!ours(c, state, "fmi2SerializeFMUstate") || !given(c, bytes, "fmi2SerializeFMUstate")) return fmi2Error;
    if (size < SERIALISED) return refuse(c, "fmi2SerializeFMUstate needs %lu bytes", (unsigned long)SERIALISED);
    const uint64_t sum = checksum(state, sizeof(Snapshot));
    memcpy(bytes, state, sizeof(Snapshot));
    memcpy(bytes + sizeof(Snapshot), &sum, sizeof sum);
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state) {
    const char *function = "fmi2DeSerializeFMUstate";
    if (!given(c, bytes, function) || !given(c, state, function)) return fmi2Error;
    if (size != SERIALISED) return refuse(c, "%s: the state is from another unit, or damaged: wrong size", function);
    if (!ours(c, bytes, function)) return fmi2Error;
    const uint64_t sum = checksum(bytes, sizeof(Snapshot));
    if (memcmp(bytes + sizeof(Snapshot), &sum, sizeof sum) != 0)
        return refuse(c, "%s: the state is damaged: its checksum is wrong", function);
    fmi2FMUstate fresh = NULL; /* some masters leave *state uninitialised here, so it is never reused */
    if (save(c, bytes, &fresh) != fmi2OK) return fmi2Error;
    if (!plausible(fresh)) {
        free(fresh);
        return refuse(c, "%s: the state is damaged: it holds impossible values", function);
    }
    *state = fresh;
    return fmi2OK;
}
