/* Recursion in stacks.numb uses the stack that it is called on, and never more. musl has no `makecontext`. */

#include <assert.h>
#include <string.h>

#include "stacks.h"

static void overflow_is_an_error(int64_t depth_that_fits) {
    int64_t n;
    const char *start;
    assert(!stacks_start(&start) && !strcmp(start, "stack overflow"));
    assert(stacks_nest(INT64_MAX, &n) == 1 && strstr(stacks_error(), "stack overflow"));
    assert(!stacks_nest(depth_that_fits, &n) && n == 1);
}

#ifndef NO_CONTEXTS
#include <sys/mman.h>
#include <ucontext.h>

enum { GUARD = 1 << 20 };

static void coroutine(void) {
    overflow_is_an_error(50);
}

static void run_on(void *stack, size_t size) {
    ucontext_t caller, callee;
    getcontext(&callee);
    callee.uc_stack.ss_sp = stack;
    callee.uc_stack.ss_size = size;
    callee.uc_link = &caller;
    makecontext(&callee, coroutine, 0);
    assert(!swapcontext(&caller, &callee));
}

static void run_above_a_guard(size_t size) {
    char *guard = mmap(NULL, GUARD + size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert(guard != MAP_FAILED && !mprotect(guard + GUARD, size, PROT_READ | PROT_WRITE));
    run_on(guard + GUARD, size);
}

static void run_within_the_own_stack(void) {
    static const char zeros[GUARD];
    char area[GUARD + (128 << 10)] = {0};
    stacks_set_stack_size(sizeof area - GUARD);
    run_on(area + GUARD, sizeof area - GUARD);
    assert(!memcmp(area, zeros, GUARD));
}

static void coroutines(void) {
    for (size_t size = 64 << 10; size <= 1 << 20; size *= 2) {
        stacks_set_stack_size(size);
        run_above_a_guard(size);
    }
    run_within_the_own_stack();
    stacks_set_stack_size(0);
    run_above_a_guard(512 << 10);
}
#endif

int main(void) {
#ifndef NO_CONTEXTS
    coroutines();
#endif
    /* This takes megabytes, far more than the main thread's stack has grown to. */
    overflow_is_an_error(50000);
    return 0;
}
