/* Limited-memory BFGS on a smoothed worst gain. `Landscape` in engines/ascent.py describes it.
 *
 * Products with the channels are taken in single precision, and as real matrices, for which BLAS
 * has quicker paths at these sizes. All else is in double precision.
 */
#include "common.h"

#define MEMORY 5
enum Objective { SUM, BEST, SINR };

typedef struct {
    int count, futures, sharpness;
    const double *cover, *chance; /* (futures, count) and (futures) */
    double floor;
} Merit;

typedef struct {
    const cfloat *rows;
    const double *need;
    int width, dimension, size, objective, devices, groups, exact, shared;
    const int *owner, *group;
    const double *metric, *radius;
    Merit merit;
    cdouble *beams;
    double *weights, *each, *gain, *below, *worst, *scale, *radial;
    float *basis, *received;
} Landscape;

/* values^exponent, for values up to one. Squaring is several times quicker than exp and log. */
WIDE static void to_power(double *restrict values, int count, int exponent,
                          double *restrict squares) {
    double least = exp(-600.0 / exponent); /* subnormal numbers are slow */
    EACH(k, count) squares[k] = MAX(values[k], least), values[k] = 1;
    for (; exponent; exponent /= 2) {
        if (exponent % 2)
            EACH(k, count) values[k] *= squares[k];
        if (exponent > 1)
            EACH(k, count) squares[k] *= squares[k];
    }
}

/* The expected soft minimum of log gains along a future, and its derivatives by log gain. */
WIDE static double merit_of(const Merit *m, const double *gain, double *slope, double *worst) {
    double least = INFINITY, value = 0;
    EACH(k, m->count) least = MIN(least, gain[k] + m->floor);
    double *reach = worst + m->futures;
    EACH(k, m->count) slope[k] = least / (gain[k] + m->floor);
    to_power(slope, m->count, m->sharpness, reach);
    lib.dgemv("T", &m->count, &m->futures, REAL(1), m->cover, &m->count, slope, INT(1), REAL(0),
              worst, INT(1));
    EACH(f, m->futures) {
        value += m->chance[f] * (log(least) - log(worst[f] + 1e-300) / m->sharpness);
        worst[f] = m->chance[f] / (worst[f] + 1e-300);
    }
    lib.dgemv("N", &m->count, &m->futures, REAL(1), m->cover, &m->count, worst, INT(1), REAL(0),
              reach, INT(1));
    EACH(k, m->count) slope[k] *= reach[k] * gain[k] / (gain[k] + m->floor);
    return value;
}

/* The sum of Re(conj(a) b) over each group of antennas: in each beam, or in all if they share. */
static void per_group(const Landscape *l, const cdouble *a, const cdouble *b, double *sums) {
    memset(sums, 0, (size_t)l->size * l->groups * sizeof(double));
    EACH(beam, l->size)
        EACH(i, l->dimension) {
            ptrdiff_t at = beam * l->dimension + i;
            sums[(l->shared ? 0 : beam) * l->groups + l->group[i]] +=
                creal(a[at]) * creal(b[at]) + cimag(a[at]) * cimag(b[at]);
        }
}

/* A group's parameters z give radius z / |z|, times sin |z| where less power is allowed. */
static void allow(Landscape *l, const cdouble *point) {
    per_group(l, point, point, l->scale);
    EACH(at, (l->shared ? 1 : l->size) * l->groups) {
        double length = sqrt(l->scale[at]) + 1e-100, radius = l->radius[at % l->groups];
        l->scale[at] = radius * (l->exact ? 1 : sin(length)) / length;
        l->radial[at] = ((l->exact ? 0 : radius * cos(length)) - l->scale[at]) / (length * length);
    }
    EACH(beam, l->size)
        EACH(i, l->dimension)
            l->beams[beam * l->dimension + i] =
                point[beam * l->dimension + i] *
                l->scale[(l->shared ? 0 : beam) * l->groups + l->group[i]];
}

/* From a gradient by the beams to that by the parameters. */
static void allow_back(Landscape *l, const cdouble *point, cdouble *gradient) {
    double *along = l->radial + l->size * l->groups;
    per_group(l, point, gradient, along);
    EACH(beam, l->size)
        EACH(i, l->dimension) {
            ptrdiff_t at = beam * l->dimension + i,
                      own = (l->shared ? 0 : beam) * l->groups + l->group[i];
            gradient[at] = gradient[at] * l->scale[own] + point[at] * (l->radial[own] * along[own]);
        }
}

/* How many rows, from `first` on, go into one product. Many beams repay BLAS for its copying. */
static int block_at(const Landscape *l, ptrdiff_t first) {
    int left = l->merit.count * l->width - first;
    return l->size > 4 ? left : MIN(left, small_block(2 * l->size, 2 * l->dimension));
}

/* `received` (rows, beams), and the power of `each` (entries, beams). */
WIDE static void receive(Landscape *l, const cdouble *beams) {
    int reals = 2 * l->dimension, pairs = 2 * l->size, rows;
    EACH(beam, l->size) {
        const double *x = (const double *)beams + beam * reals;
        float *restrict re = l->basis + 2 * beam * reals, *restrict im = re + reals;
        EACH(i, l->dimension) {
            re[2 * i] = x[2 * i], re[2 * i + 1] = -x[2 * i + 1];
            im[2 * i] = x[2 * i + 1], im[2 * i + 1] = x[2 * i];
        }
    }
    for (ptrdiff_t first = 0; (rows = block_at(l, first)); first += rows)
        lib.sgemm("T", "N", &pairs, &rows, &reals, SINGLE(1), l->basis, &reals,
                  l->rows + first * l->dimension, &reals, SINGLE(0), l->received + first * pairs,
                  &pairs);
    EACH(k, l->merit.count)
        EACH(beam, l->size) {
            double power = 1e-30;
            EACH(b, l->width)
                power += abs2(((cfloat *)l->received)[(k * l->width + b) * l->size + beam]);
            l->each[k * l->size + beam] = power;
        }
}

/* The gradient of sum each * slope over entries and beams, with the slopes in `each`. */
WIDE static void pull(Landscape *l, cdouble *gradient) {
    int reals = 2 * l->dimension, pairs = 2 * l->size, rows;
    EACH(k, l->merit.count)
        EACH(beam, l->size) {
            double slope = 2 * l->weights[k] * l->each[k * l->size + beam];
            float factor = fabs(slope) < 1e-20 ? 0 : slope; /* subnormal numbers are slow */
            EACH(b, l->width)
                ((cfloat *)l->received)[(k * l->width + b) * l->size + beam] *= factor;
        }
    for (ptrdiff_t first = 0; (rows = block_at(l, first)); first += rows)
        lib.sgemm("N", "T", &reals, &pairs, &rows, SINGLE(1), l->rows + first * l->dimension,
                  &reals, l->received + first * pairs, &pairs, SINGLE(first > 0), l->basis, &reals);
    EACH(beam, l->size) {
        double *x = (double *)gradient + beam * reals;
        const float *re = l->basis + 2 * beam * reals, *im = re + reals;
        EACH(i, l->dimension)
            x[2 * i] = re[2 * i] + im[2 * i + 1], x[2 * i + 1] = im[2 * i] - re[2 * i + 1];
    }
}

/* Entry k's gain. Its powers in `each` are replaced by the derivatives of the log gain by them. */
static double gain_of(Landscape *l, int k, double power) {
    double *each = l->each + (ptrdiff_t)k * l->size, above = 0, below = l->need[k] * power;
    if (l->objective == BEST) { /* a soft maximum */
        double peak = 0, total = 0, order = 2 * l->merit.sharpness, *share = l->worst;
        EACH(beam, l->size) peak = MAX(peak, each[beam]);
        EACH(beam, l->size) total += share[beam] = exp(MAX(order * log(each[beam] / peak), -60));
        EACH(beam, l->size) each[beam] = share[beam] / (total * each[beam]);
        above = peak * pow(total, 1 / order) * l->size;
    } else {
#define WANTED(beam) (l->objective == SUM || (beam) % l->devices == l->owner[k])
        EACH(beam, l->size) *(WANTED(beam) ? &above : &below) += each[beam];
        EACH(beam, l->size) each[beam] = WANTED(beam) ? 1 / above : -1 / below;
    }
    l->below[k] = below;
    return above / below;
}

static double evaluate(Landscape *l, const cdouble *point, cdouble *gradient) {
    ptrdiff_t length = (ptrdiff_t)l->size * l->dimension;
    double power = l->size, price = 0;
    if (l->groups) {
        allow(l, point);
    } else if (l->metric) {
        EACH(beam, l->size)
            EACH(i, l->dimension)
                l->beams[beam * l->dimension + i] = point[beam * l->dimension + i] * l->metric[i];
    }
    const cdouble *weighted = l->metric ? l->beams : point;
    if (!l->groups) power = dot(point, weighted, 2 * length);
    receive(l, l->groups ? l->beams : point);
    EACH(k, l->merit.count) l->gain[k] = gain_of(l, k, power);
    double value = merit_of(&l->merit, l->gain, l->weights, l->worst);
    pull(l, gradient);
    if (l->groups) return allow_back(l, point, gradient), value;
    EACH(k, l->merit.count) price += l->weights[k] * l->need[k] / l->below[k];
    add(gradient, -2 * price, weighted, 2 * length);
    return value;
}

/* A refused step is shortened, but still teaches the curvature. `space` has 2 MEMORY + 4 points. */
WIDE static void rise(Landscape *l, double *point, double *gradient, double *value, int steps,
                      double enough, double flat, double *space) {
    ptrdiff_t n = 2 * (ptrdiff_t)l->size * l->dimension;
    double *trial = space, *slope = space + n, *pairs = space + 2 * n;
    double inverse[MEMORY + 1], share[MEMORY + 1], length = 1, earlier = *value;
    double first = MIN(0.1, 0.5 / l->merit.sharpness);
    double scale = first * sqrt(dot(point, point, n) / (dot(gradient, gradient, n) + 1e-20));
    int learnt = 0;
#define SLOT(i) ((i) % (MEMORY + 1))
#define MOVE(i) (pairs + 2 * SLOT(i) * n)
#define CHANGE(i) (MOVE(i) + n)
    for (int step = 1; step <= steps && !lib.PyErr_CheckSignals(); step++) {
        double *restrict move = memcpy(MOVE(learnt), gradient, n * sizeof(double));
        double *restrict change = CHANGE(learnt);
        int oldest = MAX(0, learnt - MEMORY);
        for (int i = learnt - 1; i >= oldest; i--)
            add(move, -(share[SLOT(i)] = inverse[SLOT(i)] * dot(MOVE(i), move, n)), CHANGE(i), n);
        EACH(j, n) move[j] *= scale;
        for (int i = oldest; i < learnt; i++)
            add(move, share[SLOT(i)] - inverse[SLOT(i)] * dot(CHANGE(i), move, n), MOVE(i), n);
        EACH(j, n) trial[j] = point[j] + (move[j] *= length);
        double reached = evaluate(l, (cdouble *)trial, (cdouble *)slope);
        EACH(j, n) change[j] = gradient[j] - slope[j];
        double curvature = dot(move, change, n);
        int usable = curvature > 1e-18;
        if (usable)
            inverse[SLOT(learnt++)] = 1 / curvature, scale = curvature / dot(change, change, n);
        if (reached >= *value) {
            memcpy(point, trial, n * sizeof(double)), memcpy(gradient, slope, n * sizeof(double));
            *value = reached, length = MIN(3 * length, usable ? 1 : 100);
            if (flat && step > 1 && dot(slope, slope, n) * dot(point, point, n) < flat * flat)
                break;
        } else {
            length *= 0.4;
        }
        if (step % 5 == 0) {
            if (*value - earlier < enough && (length > 0.1 || length < 1e-4)) break;
            earlier = *value;
        }
    }
}

/* Raise each of the `points` (starts, size, dimension) in place. With no steps, only evaluate them,
 * which also gives their `beams` under the limits and the `weights` of the entries. */
KERNEL void ascend(const cfloat *rows, const double *need, int count, int width, int dimension,
                   int objective, const int *owner, int devices, const double *metric,
                   const double *cover, const double *chance, int futures, double floor,
                   const int *group, const double *radius, int groups, int exact, int shared,
                   cdouble *points, int starts, int size, int sharpness, int steps, double enough,
                   double flat, double *values, cdouble *gradients, double *weights,
                   cdouble *beams) {
    Scratch scratch = {0}, *m = &scratch;
    ptrdiff_t length = (ptrdiff_t)size * dimension;
    Landscape l = {rows,      need,   width,
                   dimension, size,   objective,
                   devices,   groups, exact,
                   shared,    owner,  group,
                   metric,    radius, .merit = {count, futures, sharpness, cover, chance, floor}};
    l.each = NEW(m, double, (size_t)count *size), l.gain = NEW(m, double, count);
    l.below = NEW(m, double, count), l.worst = NEW(m, double, futures + count + size);
    l.scale = NEW(m, double, (size_t)size *groups),
    l.radial = NEW(m, double, (size_t)2 * size * groups);
    l.basis = NEW(m, float, 4 * length),
    l.received = NEW(m, float, (size_t)2 * count * width * size);
    double *space = NEW(m, double, (2 * MEMORY + 4) * 2 * length);
    if (!ready(m)) return;
    EACH(i, starts) {
        cdouble *point = points + i * length, *gradient = gradients + i * length;
        l.weights = weights + i * count, l.beams = beams + i * length;
        values[i] = evaluate(&l, point, gradient);
        if (steps)
            rise(&l, (double *)point, (double *)gradient, values + i, steps, enough, flat, space);
        if (lib.PyErr_Occurred()) break;
    }
    release(m);
}

/* The merit of each row of `gains` (batch, count). */
KERNEL void merits(const double *gains, int batch, int count, const double *cover,
                   const double *chance, int futures, double floor, int sharpness, double *values) {
    Scratch scratch = {0};
    Merit merit = {count, futures, sharpness, cover, chance, floor};
    double *slope = NEW(&scratch, double, count), *worst = NEW(&scratch, double, futures + count);
    if (!ready(&scratch)) return;
    EACH(i, batch) values[i] = merit_of(&merit, gains + i * count, slope, worst);
    release(&scratch);
}
