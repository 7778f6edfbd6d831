/* For container.c: making, calling and freeing the members. */

/* Three texts as a new one, or null. */
static char *joined(const char *first, const char *second, const char *third) {
    char *text = malloc(strlen(first) + strlen(second) + strlen(third) + 1);
    return text ? strcat(strcat(strcpy(text, first), second), third) : NULL;
}

#if COMPILED_IN
static fmi2Status load_member(Instance *m, int i, const char *resources) {
    (void)resources;
    m->members[i].call = *MEMBER[i].functions;
    return fmi2OK;
}
static void close_library(void *library) { (void)library; }
#else
#include "loading.inc"
#endif

/* Take note of a status other than fmi2OK. A member logs its own cause; this says which one it was. */
static fmi2Status heard(Instance *m, int i, fmi2Status status, const char *function) {
    if (status == fmi2Warning) {
        m->warned = 1;
        return fmi2OK;
    }
    refuse(m, "%s failed in the unit %s", function, MEMBER[i].name);
    if (status != fmi2Fatal) return fmi2Error;
    m->fatal = 1;
    for (int k = 0; k < MEMBERS; k++) m->members[k].fatal |= strcmp(MEMBER[k].guid, MEMBER[i].guid) == 0;
    return fmi2Fatal;
}

/* What an FMI function returns: its own status, or the warning of a member. */
static inline fmi2Status outcome(Instance *m, fmi2Status status) {
    const int warned = m->warned;
    m->warned = 0;
    return status == fmi2OK && warned ? fmi2Warning : status;
}

#define WARN_ONCE(told, ...) \
    do { \
        if (!(told)) warn(m, __VA_ARGS__); \
        m->warned |= !(told); \
        (told) = 1; \
    } while (0)

/* Return from the calling function unless the call went well. */
#define TRY(call) \
    do { \
        const fmi2Status tried = (call); \
        if (tried > fmi2Warning) return tried; \
    } while (0)

/* Call an FMI function of the member `i` of the instance `m`; the arguments start with its component. */
#define CALL(i, function, ...) \
    do { \
        const Member *member = &m->members[i]; \
        if (m->fatal) return fmi2Fatal; \
        const fmi2Status status = member->call.function ? member->call.function(__VA_ARGS__) : fmi2Error; \
        if (status != fmi2OK) TRY(heard(m, i, status, "fmi2" #function)); \
    } while (0)

/* The FMI Compliance Checker takes any name in the log but the instance's own for an error. */
static void relay(fmi2ComponentEnvironment instance, fmi2String member, fmi2Status status, fmi2String category,
                  fmi2String format, ...) {
    char text[1024];
    va_list arguments;
    (void)category;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (status == fmi2Warning) warn(instance, "%s: %s", member, text);
    else refuse(instance, "%s: %s", member, text);
}

/* Our own units copy the callbacks. Those of other tools get the host's, as some do not hand the environment back. */
static fmi2Status make_member(Instance *m, int i, const char *resources, fmi2Boolean visible, fmi2Boolean logging) {
    const fmi2CallbackFunctions relayed = {relay, NULL, NULL, NULL, m};
    Member *member = &m->members[i];
    member->name = COMPILED_IN ? joined("", "", MEMBER[i].name) : joined(m->name, ".", MEMBER[i].name);
    if (!member->name) return refuse(m, "out of memory");
    TRY(load_member(m, i, resources));
    member->c = member->call.Instantiate(member->name, fmi2CoSimulation, MEMBER[i].guid, member->resources,
                                         COMPILED_IN ? &relayed : &m->callbacks, visible,
                                         logging || MEMBER[i].always_log);
    return member->c ? fmi2OK : heard(m, i, fmi2Error, "fmi2Instantiate");
}

/* After fmi2Fatal the standard allows no call at all, so such a member and its library are left as they are. */
static void free_member(Member *member) {
    if (member->c && !member->fatal) member->call.FreeInstance(member->c);
    if (member->library && !member->fatal) close_library(member->library);
    free(member->name);
    free(member->resources);
}

static fmi2Status get_value(Instance *m, Kind kind, End end, void *value) {
    if (kind == REAL) CALL(end.member, GetReal, member->c, &end.reference, 1, value);
    else if (kind == INTEGER) CALL(end.member, GetInteger, member->c, &end.reference, 1, value);
    else if (kind == BOOLEAN) CALL(end.member, GetBoolean, member->c, &end.reference, 1, value);
    else CALL(end.member, GetString, member->c, &end.reference, 1, value);
    return fmi2OK;
}

static fmi2Status set_value(Instance *m, Kind kind, End end, const void *value) {
    if (kind == REAL) CALL(end.member, SetReal, member->c, &end.reference, 1, value);
    else if (kind == INTEGER) CALL(end.member, SetInteger, member->c, &end.reference, 1, value);
    else if (kind == BOOLEAN) CALL(end.member, SetBoolean, member->c, &end.reference, 1, value);
    else CALL(end.member, SetString, member->c, &end.reference, 1, value);
    return fmi2OK;
}
