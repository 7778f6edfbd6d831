/* The kinds of variable and the phases of an instance, for fmi2.c and container.c. */

typedef enum { REAL, INTEGER, BOOLEAN, STRING } Kind;

/* Bits, so that a set of phases is a mask. Only a container can fail a step, which leaves its members at different
 * times. */
enum { INSTANTIATED = 1, INITIALISING = 2, STEPPING = 4, TERMINATED = 8, FAILED = 16 };
enum { PARAMETER = INSTANTIATED | INITIALISING, INPUT = PARAMETER | STEPPING, NEVER = 0 };
