/* The rest of container.c: saved states, status, and what is not supported.
 *
 * Serialised, a state is a Header, then each member's own bytes, then a checksum of all that. */

typedef struct {
    Own own;
    fmi2FMUstate members[MEMBERS];
} State;

typedef struct {
    Own own;
    uint64_t sizes[MEMBERS];
} Header;

/* FNV-1a */
static uint64_t checksum(const fmi2Byte *bytes, size_t size) {
    uint64_t sum = UINT64_C(0xCBF29CE484222325);
    for (size_t i = 0; i < size; i++) sum = (sum ^ (uint8_t)bytes[i]) * UINT64_C(0x100000001B3);
    return sum;
}

static int ours(const Instance *m, const void *state, const char *function) {
    if (!given(m, state, function)) return 0;
    if (strncmp(state, GUID, sizeof GUID) == 0) return 1;
    refuse(m, "%s: the state is from another unit, or damaged", function);
    return 0;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    const Instance *m = c;
    if (!m) return fmi2Error;
    if (!state || !*state) return fmi2OK;
    if (!ours(m, *state, "fmi2FreeFMUstate")) return fmi2Error;
    State *saved = *state;
    for (int i = 0; i < MEMBERS; i++)
        if (saved->members[i]) CALL(i, FreeFMUstate, member->c, &saved->members[i]);
    free(saved);
    *state = NULL;
    return fmi2OK;
}

/* A new state: the members' present ones, or those that `bytes` hold in the given sizes. */
static fmi2Status fill(const Instance *m, State *saved, const fmi2Byte *bytes, const uint64_t *sizes) {
    for (int i = 0; i < MEMBERS; i++) {
        if (bytes) {
            CALL(i, DeSerializeFMUstate, member->c, bytes, (size_t)sizes[i], &saved->members[i]);
            bytes += sizes[i];
        } else {
            CALL(i, GetFMUstate, member->c, &saved->members[i]);
        }
    }
    return fmi2OK;
}

static fmi2Status make_state(Instance *m, const Own *own, const fmi2Byte *bytes, const uint64_t *sizes,
                             fmi2FMUstate *state) {
    State *saved = calloc(1, sizeof *saved);
    if (!saved) return refuse(m, "out of memory for a saved state");
    memcpy(&saved->own, own, sizeof *own);
    const fmi2Status status = fill(m, saved, bytes, sizes);
    *state = saved;
    if (status != fmi2OK) fmi2FreeFMUstate(m, state);
    return status;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    Instance *m = c;
    if (!given(m, state, "fmi2GetFMUstate")) return fmi2Error;
    if (!*state) return make_state(m, &m->now, NULL, NULL, state);
    if (!ours(m, *state, "fmi2GetFMUstate")) return fmi2Error;
    memcpy(*state, &m->now, sizeof m->now);
    return fill(m, *state, NULL, NULL);
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    Instance *m = c;
    const State *saved = state;
    if (!ours(m, state, "fmi2SetFMUstate")) return fmi2Error;
    m->now.phase = FAILED;
    for (int i = 0; i < MEMBERS; i++) CALL(i, SetFMUstate, member->c, saved->members[i]);
    memcpy(&m->now, &saved->own, sizeof m->now);
    return fmi2OK;
}

static fmi2Status measure(const Instance *m, const State *saved, Header *header, size_t *total) {
    memcpy(&header->own, &saved->own, sizeof saved->own);
    *total = sizeof *header + sizeof(uint64_t);
    for (int i = 0; i < MEMBERS; i++) {
        size_t size = 0;
        CALL(i, SerializedFMUstateSize, member->c, saved->members[i], &size);
        *total += header->sizes[i] = size;
    }
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    Header header;
    if (!ours(c, state, "fmi2SerializedFMUstateSize") || !given(c, size, "fmi2SerializedFMUstateSize"))
        return fmi2Error;
    return measure(c, state, &header, size);
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size) {
    const Instance *m = c;
    const State *saved = state;
    Header header;
    size_t total, done = sizeof header;
    if (!ours(m, state, "fmi2SerializeFMUstate") || !given(m, bytes, "fmi2SerializeFMUstate")) return fmi2Error;
    TRY(measure(m, saved, &header, &total));
    if (size < total) return refuse(m, "fmi2SerializeFMUstate needs %lu bytes", (unsigned long)total);
    memcpy(bytes, &header, sizeof header);
    for (int i = 0; i < MEMBERS; done += header.sizes[i++])
        CALL(i, SerializeFMUstate, member->c, saved->members[i], bytes + done, (size_t)header.sizes[i]);
    const uint64_t sum = checksum(bytes, done);
    memcpy(bytes + done, &sum, sizeof sum);
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state) {
    const char *function = "fmi2DeSerializeFMUstate";
    Header header;
    uint64_t sum;
    if (!given(c, bytes, function) || !given(c, state, function)) return fmi2Error;
    if (size < sizeof header + sizeof sum) return refuse(c, "%s: the state is damaged: it is too short", function);
    if (!ours(c, bytes, function)) return fmi2Error;
    memcpy(&header, bytes, sizeof header);
    memcpy(&sum, bytes + size - sizeof sum, sizeof sum);
    int sound = sum == checksum(bytes, size - sizeof sum);
    uint64_t left = size - sizeof header - sizeof sum;
    for (int i = 0; i < MEMBERS && sound; left -= header.sizes[i++]) sound = header.sizes[i] <= left;
    if (!sound || left) return refuse(c, "%s: the state is damaged: its checksum or its size is wrong", function);
    return make_state(c, &header.own, bytes + sizeof header, header.sizes, state);
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    if (!given(c, value, "fmi2GetRealStatus")) return fmi2Error;
    if (kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = ((Instance *)c)->now.time;
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    if (!given(c, value, "fmi2GetBooleanStatus")) return fmi2Error;
    if (kind != fmi2Terminated) return fmi2Discard;
    *value = fmi2False;
    return fmi2OK;
}

fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value) {
    (void)kind, (void)value;
    return c ? fmi2Discard : fmi2Error;
}

fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value) {
    (void)kind, (void)value;
    return c ? fmi2Discard : fmi2Error;
}

fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value) {
    (void)kind, (void)value;
    return c ? fmi2Discard : fmi2Error;
}

fmi2Status fmi2CancelStep(fmi2Component c) { return refuse(c, "fmi2CancelStep is not supported: steps never pend"); }

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[], size_t unknown_count,
                                        const fmi2ValueReference knowns[], size_t known_count, const fmi2Real seeds[],
                                        fmi2Real results[]) {
    (void)unknowns, (void)unknown_count, (void)knowns, (void)known_count, (void)seeds, (void)results;
    return refuse(c, "fmi2GetDirectionalDerivative is not supported");
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                       const fmi2Integer orders[], const fmi2Real values[]) {
    (void)references, (void)count, (void)orders, (void)values;
    return refuse(c, "fmi2SetRealInputDerivatives is not supported: inputs are held over a step");
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                        const fmi2Integer orders[], fmi2Real values[]) {
    (void)references, (void)count, (void)orders, (void)values;
    return refuse(c, "fmi2GetRealOutputDerivatives is not supported");
}
