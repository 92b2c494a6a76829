/* Calls a script from C. In this folder:
 *
 *     numb build geo.numb --emit obj -o geo.o
 *     libraries=$(numb runtime -o libnumb.a)
 *     cc main.c geo.o libnumb.a $libraries -o main
 *     ./main
 */

#include <stdio.h>

#include "geo.h"

int main(void) {
    /* The script buffers its own output, so ours must not wait in a buffer. */
    setvbuf(stdout, NULL, _IOLBF, 0);

    double area;
    const char *greeting;
    if (geo_area(3, 4.5, &area) || geo_greet("C", &greeting)) {
        fputs(geo_error(), stderr);
        return 1;
    }
    printf("%s, the area is %g\n", greeting, area);

    /* Variables last from call to call, also across an error. */
    geo_step(2, false);
    if (geo_area(-1, 1, &area)) {
        fputs(geo_error(), stdout);
    }
    return geo_step(3, true);
}
