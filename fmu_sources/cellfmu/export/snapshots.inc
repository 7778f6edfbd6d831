/* Saved states. Serialised, a state is its bytes followed by their checksum. */

#define SERIALISED (sizeof(Snapshot) + sizeof(uint64_t))

/* Whether the plumbing can work with this state. A block must bear any numbers in its own part. */
static int plausible(const Instance *m, const Snapshot *state) {
    const int phase = state->phase;
    const int possible = INSTANTIATED | INITIALISING | STEPPING | TERMINATED | (ODE_STATES ? EVENTS : ENDED);
    if (phase <= 0 || phase & (phase - 1) || !(phase & possible)) return 0;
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
