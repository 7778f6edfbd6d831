/* An FMI host with no Python in it, for Linux and Windows. It makes any call that it is told to, legal or not.
 *
 * A request is a line: a function's name, the handle of its library, and its arguments. An argument is a number in
 * hexadecimal (the bits of a double, for a time), or "x" and the bytes of a buffer, which gets exactly that much memory.
 * The reply is "=", the result, and the buffers as the call left them. Before it comes a line starting "!" for each
 * log message, or "?" for a warning. The name "load" opens the library whose path is the first argument. */

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2FunctionTypes.h"

#ifdef _WIN32
#include <windows.h>
#define open_library(path) LoadLibraryA(path)
#define find_function(library, name) GetProcAddress(library, name)
#else
#include <dlfcn.h>
#define open_library(path) dlopen(path, RTLD_NOW)
#define find_function(library, name) dlsym(library, name)
#endif

enum { MOST_ARGUMENTS = 8, LONGEST_LINE = 1 << 24 };

typedef union {
    uint64_t number;
    double real;
    void *pointer;
} Argument;

static void logger(fmi2ComponentEnvironment environment, fmi2String name, fmi2Status status, fmi2String category,
                   fmi2String format, ...) {
    char message[1024];
    va_list arguments;
    (void)environment, (void)name, (void)category;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    for (char *end; (end = strchr(message, '\n'));) *end = ' ';
    printf("%c%s\n", status == fmi2Warning ? '?' : '!', message);
}

static const fmi2CallbackFunctions CALLBACKS = {logger, calloc, free, NULL, NULL};

static uint64_t call(const char *name, void *library, const Argument *a) {
    if (!strcmp(name, "load")) return (uintptr_t)open_library(a[0].pointer);
    void (*function)(void) = (void (*)(void))find_function(library, name);
    if (!function) abort();
    if (!strcmp(name, "fmi2Instantiate"))
        return (uintptr_t)((fmi2InstantiateTYPE *)function)(a[0].pointer, (fmi2Type)a[1].number, a[2].pointer,
                                                            a[3].pointer, &CALLBACKS, fmi2False, fmi2True);
    if (!strcmp(name, "fmi2SetupExperiment"))
        return ((fmi2SetupExperimentTYPE *)function)(a[0].pointer, fmi2False, 0, a[1].real, fmi2False, 0);
    if (!strcmp(name, "fmi2DoStep")) return ((fmi2DoStepTYPE *)function)(a[0].pointer, a[1].real, a[2].real, fmi2False);
    if (!strcmp(name, "fmi2SetTime")) return ((fmi2SetTimeTYPE *)function)(a[0].pointer, a[1].real);
    /* All others take only pointers and integers, which 64-bit platforms pass alike. */
    return ((fmi2Status(*)(void *, void *, void *, void *, void *, void *, void *))function)(
        a[0].pointer, a[1].pointer, a[2].pointer, a[3].pointer, a[4].pointer, a[5].pointer, a[6].pointer);
}

static const char DIGITS[] = "0123456789abcdef";

static int digit(char letter) { return letter <= '9' ? letter - '0' : letter - 'a' + 10; }

static void answer(char *line) {
    Argument arguments[MOST_ARGUMENTS] = {{0}};
    unsigned char *buffers[MOST_ARGUMENTS];
    size_t sizes[MOST_ARGUMENTS], count = 0;
    const char *name = strtok(line, " \n"), *word;
    for (Argument *a = arguments; (word = strtok(NULL, " \n")); a++) {
        if (*word != 'x') {
            a->number = strtoull(word, NULL, 16);
            continue;
        }
        const size_t size = sizes[count] = strlen(word) / 2;
        unsigned char *buffer = a->pointer = buffers[count++] = malloc(size);
        for (size_t i = 0; i < size; i++) buffer[i] = digit(word[2 * i + 1]) << 4 | digit(word[2 * i + 2]);
    }
    printf("= %" PRIx64, call(name, arguments[0].pointer, arguments + 1));
    for (size_t j = 0; j < count; j++) {
        for (size_t i = 0; i < sizes[j]; i++) {
            line[2 * i] = DIGITS[buffers[j][i] >> 4];
            line[2 * i + 1] = DIGITS[buffers[j][i] & 15];
        }
        line[2 * sizes[j]] = 0;
        printf(" x%s", line);
        free(buffers[j]);
    }
    printf("\n");
    fflush(stdout);
}

int main(void) {
    char *line = malloc(LONGEST_LINE);
    while (fgets(line, LONGEST_LINE, stdin)) answer(line);
    free(line);
    return 0;
}
