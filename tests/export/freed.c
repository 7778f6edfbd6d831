/* Preloaded, this replaces C++'s sized operator delete. It keeps each block, fills it, and complains when the
 * process ends if any was written to. */

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MOST = 1 << 16, FILL = 0x55555555 };

static struct {
    int *start;
    size_t count;
} kept[MOST];
static int blocks;

void _ZdlPvm(void *block, size_t size) {
    const int index = __atomic_fetch_add(&blocks, 1, __ATOMIC_RELAXED) % MOST;
    kept[index].start = block;
    kept[index].count = size / sizeof(int);
    for (size_t i = 0; i < kept[index].count; i++) kept[index].start[i] = FILL;
}

static void inspect(int status, void *unused) {
    (void)status, (void)unused;
    for (int index = 0; index < MOST; index++) {
        for (size_t i = 0; i < kept[index].count; i++) {
            if (kept[index].start[i] == FILL) continue;
            fputs("freed memory was written to\n", stderr);
            _exit(1);
        }
    }
}

/* Registered before the program starts, so it runs after every library's destructor. */
__attribute__((constructor)) static void watch(void) { on_exit(inspect, NULL); }
