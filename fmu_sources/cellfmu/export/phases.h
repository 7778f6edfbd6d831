/* The kinds of variable and the phases of an instance, for unit.inc and container.c. */

typedef enum { REAL, INTEGER, BOOLEAN, STRING } Kind;

/* Bits, so that a set of phases is a mask. Only a container can fail a step, which leaves its members at different
 * times. ENDED follows a step in which the unit itself ended the run, and EVENT is Model Exchange's. */
enum { INSTANTIATED = 1, INITIALISING = 2, STEPPING = 4, TERMINATED = 8, FAILED = 16, ENDED = 32, EVENT = 64 };
enum { PARAMETER = INSTANTIATED | INITIALISING, INPUT = PARAMETER | STEPPING | EVENT, NEVER = 0 };
