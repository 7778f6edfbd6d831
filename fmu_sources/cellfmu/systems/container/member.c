/* One of cellfmu's units, compiled into a system. Its FMI functions are static here, whatever prefix the importer sets,
 * and the system reaches them through one table. */

#include "fmi2FunctionTypes.h"

#include "functions.h"

#ifdef __clang__
#pragma clang diagnostic ignored "-Wunused-function" /* the unit's headers lie in this file, and it need not use all */
#endif

#define fmi2Version "2.0"
#define DECLARE_STATIC(function) static fmi2##function##TYPE fmi2##function;
ALL_FUNCTIONS(DECLARE_STATIC)

#define FUNCTION_ADDRESS(function) fmi2##function,
const Functions MEMBER_FUNCTIONS = {ALL_FUNCTIONS(FUNCTION_ADDRESS)};

#include "unit.inc"
