/* What the planner's kernels share. planner/likeness.py says how channels are held and compared. */
#include "common.h"

#define COMPARED \
    16 /* rows of a wider band that stand for it, since the cost grows with their square */
#define STRIDE(width)                                                           \
    ((((width) + COMPARED - 1) / COMPARED) | 1) /* odd, for two device antennas \
                                                 */
#define EACH_COMPARED(b, width) for (ptrdiff_t b = 0; b < (width); b += STRIDE(width))

typedef struct {
    const cfloat *unit;
    int width, dimension;
} Channels;

static inline const cfloat *channel(Channels c, ptrdiff_t at) {
    return c.unit + at * c.width * c.dimension;
}

/* a^H b */
static inline cfloat inner(const cfloat *a, const cfloat *b, int length) {
    return lib.cdotc(&length, a, INT(1), b, INT(1));
}

static inline void add_scaled(cfloat *sum, cfloat factor, const cfloat *values, int length) {
    lib.caxpy(&length, &factor, values, INT(1), sum, INT(1));
}

static inline cfloat phase_of(cfloat z) {
    return (z + 1e-20f) * (float)(1 / sqrt(abs2(z + 1e-20f)));
}

/* The first of the rising `ticks` that is not before `tick`, or `count` if there is none. */
static inline int search(const double *ticks, int count, double tick) {
    int low = 0;
    while (low < count) {
        int half = (low + count) / 2;
        if (ticks[half] < tick)
            low = half + 1;
        else
            count = half;
    }
    return low;
}

/* How far a moment is beyond the reach of the rows on either side. */
static inline double unheard_at(double since, double until) {
    return MAX(MIN(fabs(since), fabs(until)) - 0.5, 0);
}

/* likeness.c */
double alike(const cfloat *one, const cfloat *other, int width, int dimension, int by_rows);
int strongest_row(const cfloat *values, int width, int dimension);
void to_unit(cfloat *values, int width, int dimension);
int fill_table(Channels ones, const Index *rows, int count, Channels others, const Index *probes,
               int probe_count, int by_rows, float *out);
int raise_table(const float *shapes, int samples, const Index *rows, int count, const Index *probes,
                int probe_count, float margin, float *out);
