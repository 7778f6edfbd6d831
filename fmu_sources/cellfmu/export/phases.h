/* The kinds of variable and the phases of an instance, for unit.inc and container.c. */

typedef enum { REAL, INTEGER, BOOLEAN, STRING } Kind;

/* Bits, so that a set of phases is a mask. Only a container can fail a step, which leaves its members at different
 * times. ENDED follows a step in which the unit itself ended the run. EVENT is Model Exchange's, and so is FIRST_EVENT,
 * which lasts from initialisation until that event is handled. OpenModelica sets a unit's parameters only then. */
enum { INSTANTIATED = 1, INITIALISING = 2, STEPPING = 4, TERMINATED = 8, FAILED = 16, ENDED = 32 };
enum { FIRST_EVENT = 64, EVENT = 128, EVENTS = FIRST_EVENT | EVENT };
enum { PARAMETER = INSTANTIATED | INITIALISING | FIRST_EVENT, INPUT = PARAMETER | STEPPING | EVENT, NEVER = 0 };
