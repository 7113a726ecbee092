/* The closeness of channels, and the history's first look at a new estimate. */
#include "planner.h"

#define ALONG 16 /* from this many columns on, it is quicker if they lie side by side */

static double focus(const cfloat *values, int width, int dimension) {
    double sum = 1e-30;
    EACH_COMPARED(b, width)
        sum += abs2(inner(values + b * dimension, values + b * dimension, dimension));
    return sqrt(sum);
}

/* tr(R R') over the rows, or `by_rows` with each row compared to its counterpart alone. */
double alike(const cfloat *one, const cfloat *other, int width, int dimension, int by_rows) {
    double sum = 0;
    EACH_COMPARED(a, width)
        EACH_COMPARED(b, width)
            if (a == b || !by_rows)
                sum += abs2(inner(one + a * dimension, other + b * dimension, dimension));
    return by_rows ? sum / (focus(one, width, dimension) * focus(other, width, dimension)) : sum;
}

/* Of equally strong ones, the first. */
int strongest_row(const cfloat *values, int width, int dimension) {
    double peak = 0;
    int best = 0;
    EACH(b, width) {
        double own = crealf(inner(values + b * dimension, values + b * dimension, dimension));
        if (own > peak * (1 + 1e-5)) peak = own, best = b;
    }
    return best;
}

void to_unit(cfloat *values, int width, int dimension) {
    float scale = 1 / sqrt(sqrt(alike(values, values, width, dimension, 0) + 1e-30));
    lib.sscal(INT(2 * width * dimension), &scale, values, INT(1));
}

static inline ptrdiff_t place(int column, int columns, ptrdiff_t at, int length) {
    return columns < ALONG ? (ptrdiff_t)column * length + at : at * columns + column;
}

/* out[i] = basis times the row index[i], a run of evenly spaced rows at a time. `paired` columns
 * make one complex product, whose sign of phase is not kept. */
static void multiply(const float *basis, int columns, int paired, int length, const float *rows,
                     ptrdiff_t pitch, const Index *index, int count, float *out) {
    int most = columns <= 1 + paired ? count : small_block(columns, length);
    for (int first = 0, size; first < count; first += size) {
        Index gap = first + 1 < count ? index[first + 1] - index[first] : 1;
        int even = gap > 0 && gap * pitch < (1 << 30);
        for (size = 1; even && size < most && first + size < count; size++)
            if (index[first + size] - index[first + size - 1] != gap) break;
        const float *run = rows + index[first] * pitch;
        ptrdiff_t apart = even ? gap * pitch : length;
        float *own = out + (ptrdiff_t)first * columns;
        if (columns == 1) /* BLAS streams best through a product with one vector */
            lib.sgemv("T", &length, &size, SINGLE(1), run, INT(apart), basis, INT(1), SINGLE(0),
                      own, INT(1));
        else if (columns == 2 && paired)
            lib.cgemv("C", INT(length / 2), &size, &(cfloat){1}, run, INT(apart / 2), basis, INT(1),
                      &(cfloat){0}, own, INT(1));
        else
            lib.sgemm(columns < ALONG ? "T" : "N", "N", &columns, &size, &length, SINGLE(1), basis,
                      columns < ALONG ? &length : &columns, run, INT(apart), SINGLE(0), own,
                      &columns);
    }
}

/* `alike` for each of `rows` and each of `probes`, as (rows, probes). Returns 0 without memory. */
WIDE int fill_table(Channels ones, const Index *rows, int count, Channels others,
                    const Index *probes, int probe_count, int by_rows, float *out) {
    int width = ones.width, dimension = ones.dimension, reals = 2 * dimension;
    int group = by_rows ? 1 : (width - 1) / STRIDE(width) + 1, columns = 2 * probe_count * group;
    Scratch scratch = {0};
    float *basis = NEW(&scratch, float, (size_t)columns *reals);
    float *products = NEW(&scratch, float, (size_t)columns *count);
    if (!ready(&scratch)) return 0;
    memset(out, 0, (size_t)count * probe_count * sizeof(float));
    EACH_COMPARED(b, width) {
        /* Two real columns for each row of a probe give the parts of its complex product. */
        if (by_rows || b == 0)
            EACH(j, probe_count)
                EACH(g, group) {
                    const float *x = (const float *)(channel(others, probes[j]) +
                                                     (b + g * STRIDE(width)) * dimension);
                    float *re = basis + place(2 * (j * group + g), columns, 0, reals);
                    float *im = basis + place(2 * (j * group + g) + 1, columns, 0, reals);
                    ptrdiff_t step = place(0, columns, 1, reals);
                    EACH(i, dimension) {
                        re[2 * i * step] = im[(2 * i + 1) * step] = x[2 * i];
                        re[(2 * i + 1) * step] = x[2 * i + 1], im[2 * i * step] = -x[2 * i + 1];
                    }
                }
        multiply(basis, columns, 1, reals, (const float *)(ones.unit + b * dimension),
                 (ptrdiff_t)width * reals, rows, count, products);
        EACH(g, group)
            EACH(i, (ptrdiff_t)count * probe_count) {
                const float *z = products + 2 * (i * group + g);
                out[i] += z[0] * z[0] + z[1] * z[1];
            }
    }
    if (by_rows) {
        EACH(j, probe_count) basis[j] = focus(channel(others, probes[j]), width, dimension);
        EACH(i, count) {
            double own = focus(channel(ones, rows[i]), width, dimension);
            EACH(j, probe_count) out[i * probe_count + j] /= own * basis[j];
        }
    }
    release(&scratch);
    return 1;
}

/* Raise a table to the likeness of the shapes, less `margin`, where that is higher. */
int raise_table(const float *shapes, int samples, const Index *rows, int count, const Index *probes,
                int probe_count, float margin, float *out) {
    Scratch scratch = {0};
    float *basis = NEW(&scratch, float, probe_count *samples);
    float *products = NEW(&scratch, float, (size_t)probe_count *count);
    if (!ready(&scratch)) return 0;
    EACH(j, probe_count)
        EACH(i, samples) basis[place(j, probe_count, i, samples)] = shapes[probes[j] * samples + i];
    multiply(basis, probe_count, 0, samples, shapes, samples, rows, count, products);
    EACH(i, (ptrdiff_t)count * probe_count) out[i] = MAX(out[i], products[i] - margin);
    release(&scratch);
    return 1;
}

KERNEL void table(const cfloat *ones, const Index *rows, int count, const cfloat *others,
                  const Index *probes, int probe_count, int width, int dimension, int by_rows,
                  float *out) {
    fill_table((Channels){ones, width, dimension}, rows, count,
               (Channels){others, width, dimension}, probes, probe_count, by_rows, out);
}

/* Scale the history's rows from `first` to `stop`, and give each its shape and its step. */
KERNEL void absorb(cfloat *unit, int width, int dimension, const Index *sampled, int samples,
                   float *shapes, float *steps, int first, int stop) {
    ptrdiff_t length = (ptrdiff_t)width * dimension;
    for (ptrdiff_t row = first; row < stop; row++) {
        cfloat *own = unit + row * length;
        float *shape = shapes + row * samples, mean = 0,
              power = 1e-8; /* equal magnitudes show nothing */
        to_unit(own, width, dimension);
        steps[row] = row ? alike(own, own - length, width, dimension, 0) : 1;
        EACH(i, samples) mean += shape[i] = sqrtf(abs2(own[sampled[i]]));
        mean /= samples;
        EACH(i, samples) shape[i] -= mean;
        power += lib.sdot(&samples, shape, INT(1), shape, INT(1));
        lib.sscal(&samples, SINGLE(1 / sqrtf(power)), shape, INT(1));
    }
}

/* `count` channels at the `chosen` antennas alone, scaled anew. */
KERNEL void sketch(const cfloat *unit, int count, int width, int dimension, const Index *chosen,
                   int size, cfloat *out) {
    EACH(row, (ptrdiff_t)count * width)
        EACH(i, size) out[row * size + i] = unit[row * dimension + chosen[i]];
    EACH(at, count) to_unit(out + at * width * size, width, size);
}

/* Medians over the `latest` rows of the closeness at lags of one and two, of that at lag one by
 * rows, and of the shapes' likeness at lag two. Without a pair, each is one. */
KERNEL void lags(const cfloat *unit, int width, int dimension, const float *shapes, int samples,
                 const Index *latest, int count, double *medians) {
    Channels c = {unit, width, dimension};
    double values[count + 1];
    EACH(kind, 4) {
        int lag = 1 + kind % 2, size = 0;
        for (int i = lag; i < count && (kind != 2 || width > 1); i++) {
            Index a = latest[i], b = latest[i - lag];
            double value = kind < 3
                               ? alike(channel(c, a), channel(c, b), width, dimension, kind == 2)
                               : lib.sdot(&samples, shapes + a * samples, INT(1),
                                          shapes + b * samples, INT(1));
            int at = size++;
            for (; at && values[at - 1] > value; at--) values[at] = values[at - 1];
            values[at] = value;
        }
        medians[kind] = size ? values[size / 2] : 1;
    }
}
