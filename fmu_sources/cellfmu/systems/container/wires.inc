/* For container.c: following the wires, in initialisation and in a step. Its twins are settling.py and ending.py. */

/* `read` gets the source's value, as a number. */
static inline fmi2Status follow(Instance *m, const Wire *wire, double *read) {
    Value value;
    TRY(get_value(m, wire->kind, wire->source, &value));
    *read = wire->kind == REAL ? value.real : value.integer;
    if (wire->scaled && wire->kind == REAL) value.real = wire->factor * *read + wire->offset;
    else if (wire->scaled) value.integer = (fmi2Integer)(wire->factor * *read + wire->offset);
    return set_value(m, wire->kind, wire->target, &value);
}

/* Give every wired input its initial value. A loop is followed until its values stop changing. */
static fmi2Status settle(Instance *m) {
    double values[sizeof WIRE / sizeof *WIRE] = {0}, before = HUGE_VAL;
    if (m->now.phase != INITIALISING || !m->now.stale) return fmi2OK;
    for (int pass = 1;; pass++) {
        double change = 0;
        for (const int *w = STARTING; *w >= 0; w++) {
            const double old = values[*w];
            TRY(follow(m, &WIRE[*w], &values[*w]));
            if (fabs(values[*w] - old) > TOLERANCE * fabs(old)) change = fmax(change, fabs(values[*w] - old));
        }
        if (!LOOPED || (pass > 1 && change == 0)) break;
        if (pass == MOST_PASSES || (pass > FREE_PASSES && change >= before)) {
            WARN_ONCE(m->told_unsettled, "%s", UNSETTLED);
            break;
        }
        before = change;
    }
    m->now.stale = 0;
    return fmi2OK;
}

/* A member has discarded its step, which fails unless it did so to end the run. Ask for the time that it reached. */
static fmi2Status ask_end(Instance *m, int i, fmi2Real *reached) {
    const Member *member = &m->members[i];
    fmi2Boolean ended = fmi2False;
    fmi2Real told = *reached;
    fmi2Status status = fmi2Discard;
    if (MEMBER[i].end_time) return get_value(m, REAL, (End){i, MEMBER[i].end_time}, reached);
    if (member->call.GetBooleanStatus) status = member->call.GetBooleanStatus(member->c, fmi2Terminated, &ended);
    if (status > fmi2Warning || !ended) return heard(m, i, status == fmi2Fatal ? status : fmi2Error, "fmi2DoStep");
    if (member->call.GetRealStatus) status = member->call.GetRealStatus(member->c, fmi2LastSuccessfulTime, &told);
    if (status <= fmi2Warning) *reached = told;
    return status > fmi2Discard ? heard(m, i, status, "fmi2GetRealStatus") : fmi2OK;
}

/* Feed and step each member in turn. If one ends the run, those after it go only as far as it did, and the status is
 * fmi2Discard. */
static fmi2Status sweep(Instance *m, double time, double whole, fmi2Boolean no_rollback) {
    const Wire *wire = WIRE;
    fmi2Status result = fmi2OK;
    double h = whole, read;
    for (int i = 0; i < MEMBERS && h > 0; i++) {
        const Member *member = &m->members[i];
        for (; wire->target.member == i; wire++) TRY(follow(m, wire, &read));
        const double own = MEMBER[i].variable_step ? h : whole;
        const fmi2Status status = member->call.DoStep(member->c, time, own, no_rollback);
        if (status == fmi2Discard) {
            fmi2Real reached = time;
            TRY(ask_end(m, i, &reached));
            if (!(reached - time > ROUNDING * h)) h = 0;
            else if (reached - time < (1 - ROUNDING) * h) h = reached - time;
            result = fmi2Discard;
        } else if (status != fmi2OK) {
            TRY(heard(m, i, status, "fmi2DoStep"));
        }
    }
    m->now.time = time + h;
    return result;
}
