/* FMI 2.0 for any block. Include it after the FMI headers. It is the FMU's only translation unit: everything but the
 * FMI functions is static, so several units can be linked into one program, each with its own FMI2_FUNCTION_PREFIX.
 *
 * model.h and image.inc are generated. The first has the structure: upper-case constants, the struct Data, the struct
 * Variables with one double for each variable that is not derived, and the table DECLARED. The second has the numbers.
 * block.inc is the block, which defines:
 *
 *     Block                                       its hidden state: plain numbers, no pointers
 *     block_start(data, block, variables, time)   the state and the outputs at the start, from the parameters
 *     block_step(data, block, variables, time, h) one step
 *     block_derive(data, block, variables, index) a derived output, if the block has any
 *     block_warning(data, block, variables, text, size)   with BLOCK_WARNS: after a step, whether it wrote a warning
 *     block_ended(data, block, variables, &time)          with BLOCK_ENDS: whether it ended the run, and when
 *
 * A call that is refused logs its cause, returns fmi2Error and changes nothing. */

#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "phases.h"

typedef struct {
    const char *name;
    Kind kind;
    int settable;        /* the phases in which it may be set */
    int slot, bounds;    /* its places among the values, where the derived ones come last, and in Image.bounds */
    int zero_is_default; /* 0 K stands for its start value */
} Declaration;

#include "model.h"

#include "block.inc"

typedef struct {
    double start, minimum, maximum;
} Bounds;

/* Every number of the unit. export/image.py writes the same bytes. */
typedef struct {
    char guid[GUID_BYTES];
    Bounds bounds[BOUNDED];
    Data data;
} Image;

static const Image BUILT_IN =
#include "image.inc"
    ;

/* All that a saved state holds. */
typedef struct {
    char guid[GUID_BYTES];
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
    const Image *image;
    fmi2CallbackFunctions callbacks;
    char defaulted[BOUNDED]; /* 0 K was taken for this variable's default, and that has been logged */
    char name[];
} Instance;

#define GUID (m->image->guid)

#include "calls.inc"

static void reset(Instance *m) {
    Snapshot *now = &m->now;
    memset(now, 0, sizeof *now);
    memset(m->defaulted, 0, sizeof m->defaulted);
    memcpy(now->guid, GUID, GUID_BYTES);
    now->phase = INSTANTIATED;
    now->stale = 1;
    for (const Declaration *d = DECLARED; d < DECLARED + VARIABLES; d++)
        if (d->settable) now->values.at[d->slot] = m->image->bounds[d->bounds].start;
}

static inline void start_if_stale(Instance *m) {
    if (!m->now.stale) return;
    block_start(&m->image->data, &m->now.block, &m->now.values.named, m->now.time);
    m->now.stale = 0;
}

/* cellfmu compiles a binary with a blank image, and writes the numbers into it when it exports an FMU, so the compiler
 * must assume nothing about them. When it runs the blank binary itself, it passes a whole image for the GUID. */
static const Image *find_image(fmi2String guid) {
    const Image *volatile hidden = &BUILT_IN;
    const Image *image = hidden;
    return image->guid[0] == '{' || !guid ? image : (const Image *)(const void *)guid;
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
    m->image = find_image(guid);
    reset(m);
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
    if (to == STEPPING) start_if_stale(m);
    m->now.phase = to;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    return move(c, INSTANTIATED, INITIALISING, "fmi2EnterInitializationMode");
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    return move(c, INITIALISING, STEPPING, "fmi2ExitInitializationMode");
}

fmi2Status fmi2Terminate(fmi2Component c) { return move(c, STEPPING | ENDED, TERMINATED, "fmi2Terminate"); }

fmi2Status fmi2Reset(fmi2Component c) {
    if (!c) return fmi2Error;
    reset(c);
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real h, fmi2Boolean no_rollback) {
    Instance *m = c;
    (void)no_rollback;
    if (!allowed(m, STEPPING, "fmi2DoStep")) return fmi2Error;
    if (!(h > 0 && h <= LARGEST)) return refuse(m, "the step size must be positive and at most 1e12 s, not %g", h);
    if (!(fabs(time) <= LARGEST)) return refuse(m, "the time must be finite and within 1e12 s, not %g", time);
    block_step(&m->image->data, &m->now.block, &m->now.values.named, time, h);
    m->now.time = time + h;
#ifdef BLOCK_WARNS
    char text[512];
    if (block_warning(&m->image->data, &m->now.block, &m->now.values.named, text, sizeof text)) warn(m, "%s", text);
#endif
#ifdef BLOCK_ENDS
    if (block_ended(&m->image->data, &m->now.block, &m->now.values.named, &m->now.time)) {
        m->now.phase = ENDED;
        return fmi2Discard;
    }
#endif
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
    start_if_stale(m);
    for (size_t i = 0; i < count; i++) {
        if (!known(m, references[i], kind)) return fmi2Error;
        const int slot = DECLARED[references[i]].slot;
#if VARIABLES > STORED
        const double value = slot < STORED
                                 ? m->now.values.at[slot]
                                 : block_derive(&m->image->data, &m->now.block, &m->now.values.named, slot - STORED);
#else
        const double value = m->now.values.at[slot];
#endif
        if (kind == REAL) ((fmi2Real *)values)[i] = value;
        else ((fmi2Integer *)values)[i] = (fmi2Integer)value;
    }
    return fmi2OK;
}

static fmi2Status refuse_value(const Instance *m, const Declaration *d, double value) {
    if (!d->settable) return refuse(m, "%s is an output and cannot be set", d->name);
    if (!allowed(m, d->settable, d->settable == INPUT ? "setting an input" : "setting a parameter")) return fmi2Error;
    const Bounds *bounds = &m->image->bounds[d->bounds];
    if (!isfinite(value)) return refuse(m, "%s must be finite, not %s", d->name, isnan(value) ? "NaN" : "infinite");
    return refuse(m, "%s must be between %g and %g, not %g", d->name, bounds->minimum, bounds->maximum, value);
}

static inline int within_bounds(const Instance *m, const Declaration *d, double value) {
    const Bounds *bounds = &m->image->bounds[d->bounds];
    return value >= bounds->minimum && value <= bounds->maximum;
}

static double default_for_zero(Instance *m, const Declaration *d) {
    const double start = m->image->bounds[d->bounds].start;
    if (!m->defaulted[d->bounds]) warn(m, "%s is 0 K, as if it were not connected, so %g K is used", d->name, start);
    m->defaulted[d->bounds] = 1;
    return start;
}

SPECIALISED fmi2Status set(Instance *m, Kind kind, const fmi2ValueReference *references, size_t count,
                           const void *values) {
    if (!m || (count && !(given(m, references, "fmi2Set") && given(m, values, "fmi2Set")))) return fmi2Error;
    int zeros = 0;
    for (size_t i = 0; i < count; i++) {
        if (!known(m, references[i], kind)) return fmi2Error;
        const Declaration *d = &DECLARED[references[i]];
        const double value = incoming(kind, values, i);
        if (d->settable & m->now.phase && within_bounds(m, d, value)) continue;
        if (!(d->settable & m->now.phase && d->zero_is_default && value == 0)) return refuse_value(m, d, value);
        zeros = 1;
    }
    for (size_t i = 0; i < count; i++) {
        const Declaration *d = &DECLARED[references[i]];
        const double value = incoming(kind, values, i);
        m->now.values.at[d->slot] = zeros && d->zero_is_default && value == 0 ? default_for_zero(m, d) : value;
    }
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
static int plausible(const Instance *m, const Snapshot *state) {
    const int phase = state->phase;
    if (phase != INSTANTIATED && phase != INITIALISING && phase != STEPPING && phase != TERMINATED && phase != ENDED)
        return 0;
    for (const Declaration *d = DECLARED; d < DECLARED + VARIABLES; d++) {
        if (d->slot >= STORED) continue;
        const double value = state->values.at[d->slot];
        if (d->settable && !within_bounds(m, d, value)) return 0;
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
    if (!plausible(c, fresh)) {
        free(fresh);
        return refuse(c, "%s: the state is damaged: it holds impossible values", function);
    }
    *state = fresh;
    return fmi2OK;
}
