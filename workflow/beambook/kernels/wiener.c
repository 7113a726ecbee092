/* The device's own trail, carried on by one linear filter for all rows and antennas. */
#include "planner.h"

static void to_norm_one(cfloat *values, int length) {
    lib.sscal(INT(2 * length), SINGLE(1 / sqrtf(crealf(inner(values, values, length)) + 1e-30f)),
              values, INT(1));
}

/* `trail` (count, width, dimension) is evenly spaced, and is brought into phase in place. `ahead`
 * gets the channels at the rising `leads` after its end, and `explained` the mean share of the
 * power that the filters explained on the trail itself. Each moment weighs `memory` times the next.
 */
KERNEL void extrapolated(cfloat *trail, int count, int width, int dimension, const Index *leads,
                         int size, int taps, double memory, cfloat *ahead, double *explained) {
    int length = width * dimension, info = 1, last = count - leads[size - 1] - 1;
    cfloat gram[count][count];
    cdouble system[taps][taps], wanted[size][taps], filters[size][taps];
    EACH(t, count) {
        cfloat *own = trail + t * length;
        EACH(b, t ? width : 0) {
            cfloat *row = own + b * dimension,
                   phase = phase_of(inner(row, row - length, dimension));
            lib.cscal(&dimension, &phase, row, INT(1));
        }
        to_norm_one(own, length);
    }
    lib.cherk("L", "C", &count, &length, SINGLE(1), trail, &length, SINGLE(0), gram, &count);
#define PRODUCT(a, b) ((a) >= (b) ? gram[b][a] : conjf(gram[a][b]))
    for (double ridge = 1e-6; info && ridge < 10; ridge *= 10) { /* rounding may call for more */
        double weight = (1 - memory) / (1 - pow(memory, last - taps + 2));
        memset(system, 0, sizeof system), memset(wanted, 0, sizeof wanted);
        for (int now = last; now >= taps - 1; now--, weight *= memory)
            EACH(i, taps) {
                EACH(j, i + 1) system[j][i] += weight * PRODUCT(now - i, now - j);
                EACH(l, size) wanted[l][i] += weight * PRODUCT(now - i, now + leads[l]);
            }
        EACH(i, taps) system[i][i] += ridge;
        lib.zposv("L", &taps, &size, system, &taps, memcpy(filters, wanted, sizeof wanted), &taps,
                  &info);
    }
    *explained = dot(wanted, filters, 2 * size * taps) / size;
    memset(ahead, 0, (size_t)size * length * sizeof(cfloat));
    EACH(l, size) {
        filters[l][0] += 1e-6; /* a trail that tells nothing still gives a direction */
        EACH(i, taps)
            add_scaled(ahead + l * length, filters[l][i], trail + (count - 1 - i) * length, length);
        to_norm_one(ahead + l * length, length);
    }
}
