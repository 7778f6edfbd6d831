/* For container.c: saved states.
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

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    Instance *m = c;
    if (!m) return fmi2Error;
    if (!state || !*state) return fmi2OK;
    if (!ours(m, *state, "fmi2FreeFMUstate")) return fmi2Error;
    State *saved = *state;
    for (int i = 0; i < MEMBERS; i++)
        if (saved->members[i] && !m->fatal) CALL(i, FreeFMUstate, member->c, &saved->members[i]);
    free(saved);
    *state = NULL;
    return fmi2OK;
}

/* A new state: the members' present ones, or those that `bytes` hold in the given sizes. */
static fmi2Status fill(Instance *m, State *saved, const fmi2Byte *bytes, const uint64_t *sizes) {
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

static fmi2Status measure(Instance *m, const State *saved, Header *header, size_t *total) {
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
    Instance *m = c;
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
