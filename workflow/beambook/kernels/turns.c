/* How each antenna's phase has turned since a pass. `turned` in planner/tracks.py has the model. */
#include "planner.h"

/* sum += factor a conj(b) */
WIDE static void add_products(float *restrict sum, cfloat factor, const float *a, const float *b,
                              int length) {
    EACH(i, length) {
        float re = a[2 * i] * b[2 * i] + a[2 * i + 1] * b[2 * i + 1],
              im = a[2 * i + 1] * b[2 * i] - a[2 * i] * b[2 * i + 1];
        sum[2 * i] += crealf(factor) * re - cimagf(factor) * im;
        sum[2 * i + 1] += crealf(factor) * im + cimagf(factor) * re;
    }
}

WIDE static void to_phases(float *values, int length) {
    EACH(i, length) {
        float re = values[2 * i] + 1e-18f, im = values[2 * i + 1],
              scale = 1 / sqrtf(re * re + im * im);
        values[2 * i] = re * scale, values[2 * i + 1] = im * scale;
    }
}

WIDE static void rotate(float *restrict values, const float *restrict turn, int length) {
    EACH(i, length) {
        float re = values[2 * i], im = values[2 * i + 1];
        values[2 * i] = re * turn[2 * i] + -im * turn[2 * i + 1];
        values[2 * i + 1] = im * turn[2 * i] + re * turn[2 * i + 1];
    }
}

/* Turn `tracks` and `steps` (passes, ticks, ...) in place, and give each pass's `turns` and
 * `beliefs`. */
KERNEL void turned(const cfloat *unit, int width, int dimension, const Index *latest, int known,
                   cfloat *tracks, cfloat *steps, const double *unheard, int passes, int ticks,
                   double memory, double excess, double ceiling, cfloat *turns, double *beliefs) {
    Channels c = {unit, width, dimension}, along = {tracks, width, dimension};
    Scratch scratch = {0};
    size_t bytes = dimension * sizeof(cfloat);
    cfloat *products = NEW(&scratch, cfloat, (known + 3) * (size_t)dimension);
    if (!ready(&scratch)) return;
    cfloat *reference = products + known * dimension, *own = reference + dimension,
           *ones = own + dimension;
    const cfloat *newest = channel(c, latest[known - 1]);
    ptrdiff_t strongest = strongest_row(newest, width, dimension) * dimension;
    EACH(i, dimension) ones[i] = 1;
    EACH(p, passes) {
        cfloat *total = memset(turns + p * dimension, 0, bytes);
        double weight[known], sum = 0, plain = 0, with_turn = 0, size = 0;
        EACH(t, known)
            sum += weight[t] =
                pow(memory, known - 1 - t) / (1 + pow(unheard[p * ticks + t], 2)) + 1e-20;
        add_products(memset(reference, 0, bytes), 1, (float *)(newest + strongest),
                     (float *)(channel(along, p * ticks + known - 1) + strongest), dimension);
        EACH(t, known) { /* each estimate over its counterpart, with the rows brought into phase */
            cfloat *product = memset(products + t * dimension, 0, bytes);
            double level = 1e-20;
            EACH(b, width) {
                const cfloat *now = channel(c, latest[t]) + b * dimension,
                             *then = channel(along, p * ticks + t) + b * dimension;
                add_products(memset(own, 0, bytes), 1, (float *)now, (float *)then, dimension);
                add_scaled(product, phase_of(inner(own, reference, dimension)), own, dimension);
                level +=
                    sqrt(crealf(inner(now, now, dimension)) * crealf(inner(then, then, dimension)));
            }
            lib.sscal(INT(2 * dimension), SINGLE(1 / level), product, INT(1));
            add_scaled(total, weight[t] /= sum, product, dimension);
        }
        EACH(t, known) {
            add_scaled(memcpy(own, total, bytes), known > 1 ? -weight[t] : 0,
                       products + t * dimension, dimension);
            to_phases((float *)own, dimension);
            with_turn += weight[t] * abs2(inner(own, products + t * dimension, dimension));
            plain += weight[t] * abs2(inner(ones, products + t * dimension, dimension));
        }
        double rest = MAX(ceiling - with_turn, 0) + 0.01;
        double belief = beliefs[p] = MAX(1 - excess * rest / MAX(with_turn - plain, 1e-6), 0);
        cfloat common = phase_of(inner(total, ones, dimension)) * (float)belief;
        EACH(i, dimension) size += sqrtf(abs2(total[i])) / dimension;
        EACH(i, dimension) total[i] = total[i] * common + (float)(pow(1 - belief, 2) * size);
        to_phases((float *)total, dimension);
        EACH(row, belief > 0 ? ticks * width : 0) {
            rotate((float *)(tracks + (p * ticks * width + row) * dimension), (float *)total,
                   dimension);
            rotate((float *)(steps + (p * ticks * width + row) * dimension), (float *)total,
                   dimension);
        }
    }
    release(&scratch);
}
