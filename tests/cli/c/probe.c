/* Holds probe.numb, broken.numb and my-lib.numb to each promise of the C interface. */

#include <assert.h>
#include <pthread.h>
#include <string.h>
#include <unistd.h>

#include "broken.h"
#include "my-lib.h"
#include "probe.h"

#define FAILS(call, words) assert((call) == 1 && strstr(probe_error(), words))

static void values_cross_in_both_directions(void) {
    int64_t n;
    double x;
    bool b[2] = {true, true};
    const char *s;
    assert(!probe_add(INT64_MIN, &n) && n == INT64_MIN && !probe_add(INT64_MAX, &n) && n == -1);
    assert(!probe_add(1, NULL));
    assert(!probe_half(3, &x) && x == 1.5 && !probe_whole(&x) && x == 3);
    assert(!probe_negate(true, b) && !b[0] && b[1]);
    assert(!probe_twice("", &s) && !*s && !probe_twice("né", &s));
    assert(!probe_twice(s, &s) && !strcmp(s, "nénénéné"));
    assert(!probe_wide(1, 2.5, true, "a long string", 5, 6, -7, false, "nine", &s));
    assert(!strcmp(s, "1 2.5 true a long string 5 6 -7 false nine"));
    assert(!probe_keep("the first, ", 500000, &s) && !probe_keep("the last", 500000, &s));
    assert(!strcmp(s, "the first, the last"));
}

static void errors_are_a_status_and_the_next_call_works(void) {
    int64_t n = 42;
    const char *s;
    FAILS(probe_wrong(true, &n), "probe.numb:");
    FAILS(probe_nest(INT64_MAX, &n), "stack overflow");
    FAILS(probe_leave(), "status 3");
    FAILS(probe_twice(NULL, &s), "NULL");
    FAILS(probe_twice("\xff", &s), "UTF-8");
    FAILS(probe_nul(&s), "NUL");
    assert(n == 42 && !probe_nest(10000, &n) && n == 1 && !*probe_error());
}

static void scripts_keep_apart(void) {
    const char *ours, *theirs;
    assert(!probe_twice("still here ", &ours) && !my_lib_twice("x", &theirs));
    for (int call = 0; call < 2; call++) {
        assert(broken_f() == 1 && strstr(broken_error(), "no start") && !*probe_error());
    }
    assert(!strcmp(ours, "still here still here ") && !strcmp(theirs, "x and x"));
}

static void *count_alone(void *depth) {
    int64_t n;
    for (int64_t expected = 1; expected <= 10000; expected++) {
        assert(!probe_add(1, &n) && n == expected);
    }
    FAILS(probe_nest(INT64_MAX, &n), "stack overflow");
    assert(!probe_nest((intptr_t)depth, &n) && !probe_bottom(&n));
    return NULL;
}

static void each_thread_has_its_own_instance_and_depth(void) {
    const size_t stacks[] = {128 << 10, 1 << 20, 256 << 20};
    pthread_t threads[3];
    for (int i = 0; i < 3; i++) {
        pthread_attr_t attributes;
        pthread_attr_init(&attributes);
        pthread_attr_setstacksize(&attributes, stacks[i]);
        assert(!pthread_create(&threads[i], &attributes, count_alone, (void *)(stacks[i] / 256)));
    }
    for (int i = 0; i < 3; i++) {
        pthread_join(threads[i], NULL);
    }
}

int main(void) {
    assert(!*probe_error() && write(1, "before\n", 7) == 7);
    assert(!probe_say("flushed") && write(1, "after\n", 6) == 6);
    values_cross_in_both_directions();
    errors_are_a_status_and_the_next_call_works();
    scripts_keep_apart();
    each_thread_has_its_own_instance_and_depth();
    return 0;
}
