/* The stepping and recording of plain_loop.py, compiled. It calls units only through the standard FMI functions.
 * The structs are mirrored in fast_loop.py. */

#include <stddef.h>
#include <stdint.h>

#include "fmi2FunctionTypes.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

/* FMI passes Booleans as integers, so one pair of verbs serves both. */
enum { STEP, SET_REALS, GET_REALS, SET_INTEGERS, GET_INTEGERS, SCALE };

typedef struct {
    int64_t verb, count;
    void (*function)(void);
    fmi2Component component;
    const fmi2ValueReference *references;
    const int64_t *slots;
    double *values; /* the slots themselves where they are consecutive, or else scratch space; or a factor and an offset */
    int64_t gather;
} Call;

typedef struct {
    const Call *calls;
    int64_t stepping, recording; /* how many calls of each kind, in that order */
    double *slots;
    fmi2Integer *integers;
    const double *const *feeds;
    int64_t feed_count;
    const int64_t *columns;
    int64_t column_count;
    double *rows;
    int64_t row_count;
    const double *times; /* or null for even steps */
    double start, stop, step, last_step;
    int64_t steps, every;
    int64_t failed_call, status;
    double failed_time;
} Run;

static inline __attribute__((always_inline)) int perform(Run *run, const Call *call, const Call *end, double time,
                                                         double h) {
    double *slots = run->slots;
    for (; call < end; call++) {
        const size_t count = (size_t)call->count;
        fmi2Status status;
        if (call->verb == STEP) {
            status = ((fmi2DoStepTYPE *)call->function)(call->component, time, h, fmi2True);
        } else if (call->verb == SET_REALS) {
            for (int64_t i = 0; i < call->gather; i++) call->values[i] = slots[call->slots[i]];
            status = ((fmi2SetRealTYPE *)call->function)(call->component, call->references, count, call->values);
        } else if (call->verb == GET_REALS) {
            status = ((fmi2GetRealTYPE *)call->function)(call->component, call->references, count, call->values);
        } else if (call->verb == SET_INTEGERS) {
            for (size_t i = 0; i < count; i++) run->integers[i] = (fmi2Integer)slots[call->slots[i]];
            status = ((fmi2SetIntegerTYPE *)call->function)(call->component, call->references, count, run->integers);
        } else if (call->verb == SCALE) {
            slots[call->slots[1]] = call->values[0] * slots[call->slots[0]] + call->values[1];
            status = fmi2OK;
        } else {
            status = ((fmi2GetIntegerTYPE *)call->function)(call->component, call->references, count, run->integers);
            for (size_t i = 0; i < count; i++) slots[call->slots[i]] = run->integers[i];
        }
        if (status > fmi2Warning) {
            run->failed_call = call - run->calls;
            run->status = status;
            run->failed_time = time;
            return 1;
        }
    }
    return 0;
}

/* Take the steps from `first` up to `last`; the feeds start at `first`. Returns 1 if a call failed. */
EXPORT int cellfmu_advance(Run *run, int64_t first, int64_t last) {
    const Call *recording = run->calls + run->stepping;
    int64_t row = first / run->every + 1;
    for (int64_t k = first; k < last; k++) {
        const int final = k + 1 == run->steps;
        const double time = run->times ? run->times[k] : run->start + run->step * (double)k;
        const double end = run->times ? run->times[k + 1] : final ? run->stop : run->start + run->step * (double)(k + 1);
        for (int64_t i = 0; i < run->feed_count; i++) run->slots[1 + i] = run->feeds[i][k - first];
        const double h = run->times ? end - time : final ? run->last_step : run->step;
        if (perform(run, run->calls, recording, time, h)) return 1;
        if (k + 1 == row * run->every || final) {
            if (perform(run, recording, recording + run->recording, time, 0)) return 1;
            run->slots[0] = end;
            for (int64_t i = 0; i < run->column_count; i++) run->rows[i * run->row_count + row] = run->slots[run->columns[i]];
            row++;
        }
    }
    return 0;
}
