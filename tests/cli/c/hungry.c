/* Calls hungry.numb under a limit on the address space. Each refusal is a status, and later calls work. */

#include <assert.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "hungry.h"

#define REFUSED(call) assert((call) == 1 && strstr(hungry_error(), "out of memory"))

enum { MEGABYTE = 1 << 20 };

static void recovers(void) {
    int64_t sum;
    assert(!hungry_forget() && !hungry_work(&sum) && sum == 19999900000);
}

/* Takes all but `left` megabytes, as a list of blocks that each start with the address of the next. */
static void **take_memory(int left) {
    void **blocks = NULL;
    for (void **block; (block = malloc(MEGABYTE)); blocks = block) {
        *block = blocks;
    }
    for (; left > 0; left--) {
        void **next = *blocks;
        free(blocks);
        blocks = next;
    }
    return blocks;
}

static void give_back(void **blocks) {
    while (blocks) {
        void **next = *blocks;
        free(blocks);
        blocks = next;
    }
}

static void *fill_beside_another_thread(void *unused) {
    REFUSED(hungry_objects());
    return unused;
}

int main(void) {
    void **taken = take_memory(1);
    REFUSED(hungry_forget());
    give_back(taken);
    recovers();

    REFUSED(hungry_numbers());
    recovers();
    REFUSED(hungry_objects());
    recovers();

    char *argument = memset(calloc(8 * MEGABYTE + 1, 1), 'x', 8 * MEGABYTE);
    while (!hungry_keep(argument)) {
    }
    assert(strstr(hungry_error(), "out of memory"));
    recovers();

    const char *text;
    for (int64_t length = MEGABYTE; !hungry_text(length, &text); length += length / 2) {
        assert(text[length - 1] == 'x' && !text[length]);
    }
    assert(strstr(hungry_error(), "out of memory"));
    recovers();

    /* The collector has what it needs even if the host takes all the rest. */
    taken = take_memory(1);
    REFUSED(hungry_objects());
    give_back(taken);
    recovers();

    pthread_t thread;
    assert(!pthread_create(&thread, NULL, fill_beside_another_thread, NULL));
    fill_beside_another_thread(NULL);
    pthread_join(thread, NULL);
    recovers();
    return 0;
}
