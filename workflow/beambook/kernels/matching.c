/* Which earlier passes fit the latest estimates. planner/matching.py has the model and its
 * constants.
 *
 * Rows here are the kept ones: `kept` says where each lies in the history, and `tick` when it came.
 */
#include "planner.h"

typedef struct {
    Channels channels;
    const float *shapes;
    int samples, count, by_rows;
    const Index *kept;
    const double *tick;
    double ceiling, margin;
} Past;

/* (rows, probes), over the ceiling. Both list rows of the history. */
static int closeness(const Past *p, const Index *rows, int count, const Index *probes, int size,
                     float *out) {
    if (!fill_table(p->channels, rows, count, p->channels, probes, size, p->by_rows, out)) return 0;
    lib.sscal(INT(count * size), SINGLE(1 / p->ceiling), out, INT(1));
    return 1;
}

static int rising(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Put `row` into the list of the `most` largest values, which is sorted with the least first. */
static void offer(int *best, int *size, int most, const float *values, int pitch, int row) {
    int at = 0;
    if (*size < most)
        for (at = (*size)++; at && values[best[at - 1] * pitch] > values[row * pitch]; at--)
            best[at] = best[at - 1];
    else
        for (; at + 1 < most && values[best[at + 1] * pitch] < values[row * pitch]; at++)
            best[at] = best[at + 1];
    best[at] = row;
}

/* Each of the `ends` proposes the `most` rows that are like it, at least `hole` ticks before it.
 * Magnitudes get a say unless a row before the `trail` is `clear`ly like the newest.
 * `facts` gets the number of anchors, whether they did, and the least likeness among them. */
KERNEL void anchors(const cfloat *unit, int width, int dimension, const float *shapes, int samples,
                    const Index *kept, const double *tick, int count, int by_rows, double ceiling,
                    double margin, const Index *ends, int end_count, int most, double hole,
                    int trail, double clear, double *found, double *facts) {
    Past p = {
        {unit, width, dimension}, shapes, samples, count, by_rows, kept, tick, ceiling, margin};
    Scratch scratch = {0};
    float *like = NEW(&scratch, float, (size_t)count *end_count);
    int best[most], total = 0, by_shape = 1, reach = end_count > 1 ? 4 : 0;
    Index rows[end_count];
    EACH(j, end_count) rows[j] = kept[ends[j]];
    if (!ready(&scratch)) return;
    int fine = closeness(&p, kept, count, rows, end_count, like);
    for (int i = count - trail - 1; fine && by_shape && i >= 0; i--)
        by_shape = like[(i + 1) * end_count - 1] < clear;
    if (fine && by_shape)
        fine = raise_table(shapes, samples, kept, count, rows, end_count, margin, like);
    facts[1] = by_shape, facts[2] = INFINITY;
    EACH(j, fine ? end_count : 0) {
        int size = 0, earlier = MAX(1, search(tick, count, tick[ends[j]] - hole));
        EACH(i, earlier)
            if (size < most || like[i * end_count + j] > like[best[0] * end_count + j])
                offer(best, &size, most, like + j, end_count, i);
        facts[2] = MIN(facts[2], like[best[0] * end_count + j]);
        EACH(i, size) /* a burst long ago places the present only roughly */
            for (int shift = -reach; shift <= reach; shift += 2)
                found[total++] = tick[best[i]] - tick[ends[j]] + shift;
    }
    qsort(found, total, sizeof(double), rising);
    int distinct = 0;
    EACH(i, total)
        if (!i || found[i] != found[i - 1]) found[distinct++] = found[i];
    facts[0] = distinct;
    release(&scratch);
}

/* For each anchor and speed, two means of the closeness between the `probes` and that pass: by the
 * weights `long_memory` and `short_memory`. `fits` is (2, anchors, speeds), and `own` gets each
 * anchor's closeness to the newest probe. With a `guess`, the first mean heeds holes instead: a
 * probe counts less the further it falls from a row, and a closeness of one half joins with that
 * weight. */
KERNEL void fits(const cfloat *unit, int width, int dimension, const float *shapes, int samples,
                 const Index *kept, const double *tick, int count, int by_rows, double ceiling,
                 double margin, int by_shape, const Index *probes, int size, const double *anchors,
                 int anchor_count, const double *speeds, int speed_count, double reach,
                 double long_memory, double short_memory, double guess, double *fits, double *own) {
    Past p = {
        {unit, width, dimension}, shapes, samples, count, by_rows, kept, tick, ceiling, margin};
    Scratch scratch = {0}, *m = &scratch;
    int ranges[anchor_count][2], near = 0, stop = 0;
    EACH(a, anchor_count) { /* the rows within reach of any anchor, each once */
        ranges[a][0] = MAX(stop, search(tick, count, anchors[a] - reach) - 1);
        ranges[a][1] = stop = MIN(search(tick, count, anchors[a] + reach) + 1, count);
        near += ranges[a][1] - ranges[a][0];
    }
    Index *rows = NEW(m, Index, near), probe_rows[size];
    double *at = NEW(m, double, near + 1), *rate = NEW(m, double, near), weight[size][2],
           totals[2] = {0};
    float *like = NEW(m, float, (size_t)(near + 1) * size);
    if (!ready(m)) return;
    near = 0;
    EACH(a, anchor_count)
        for (int i = ranges[a][0]; i < ranges[a][1]; i++)
            rows[near] = kept[i], at[near++] = tick[i];
    EACH(j, size) {
        probe_rows[j] = kept[probes[j]];
        totals[0] += weight[j][0] = pow(long_memory, probes[size - 1] - probes[j]) + 0.03;
        totals[1] += weight[j][1] = pow(short_memory, probes[size - 1] - probes[j]);
    }
    if (!closeness(&p, rows, near, probe_rows, size, like) ||
        (by_shape && !raise_table(shapes, samples, rows, near, probe_rows, size, margin, like)))
        return release(m);
    /* An estimate shares its noise with itself, which must not count as a better match. */
    EACH(i, near)
        EACH(j, rows[i] < probe_rows[0] ? 0 : size)
            if (rows[i] == probe_rows[j]) like[i * size + j] = 1;
    at[near] = INFINITY;
    memset(like + (ptrdiff_t)near * size, 0, size * sizeof(float));
    EACH(i, near) rate[i] = 1 / (at[i + 1] - at[i]);
    EACH(a, anchor_count) {
        int start = MAX(0, search(at, near, anchors[a]) - 1);
        EACH(v, speed_count) {
            double sums[2] = {guess / 2, 0}, heard = guess;
            int i = start;
            for (int j = size - 1; j >= 0; j--) {
                double wanted = anchors[a] + speeds[v] * tick[probes[j]], trust = weight[j][0];
                while (at[i + 1] <= wanted) i++;
                while (i && at[i] > wanted) i--;
                double before = like[(ptrdiff_t)i * size + j],
                       after = like[(ptrdiff_t)(i + 1) * size + j];
                double value = before + (after - before) * MAX(wanted - at[i], 0) * rate[i];
                if (guess) {
                    double off = unheard_at(wanted - at[i], at[i + 1] - wanted);
                    trust /= 1 + off * off;
                }
                sums[0] += trust * value, heard += trust, sums[1] += weight[j][1] * value;
                if (v == 0 && j == size - 1) own[a] = value;
            }
            fits[a * speed_count + v] = sums[0] / heard;
            fits[(anchor_count + a) * speed_count + v] = sums[1] / totals[1];
        }
    }
    release(m);
}

/* The `most` largest positive values, that no anchor of the same `way` within `apart` beats. */
static int peaks_of(const double *values, const double *way, const double *anchors, int count,
                    double apart, int most, int *found) {
    int size = 0;
    EACH(a, count) {
        int wins = values[a] > 0, at;
        for (int b = a - 1; wins && b >= 0 && anchors[a] - anchors[b] <= apart; b--)
            wins = values[b] < values[a] || (way && way[b] != way[a]);
        for (int b = a + 1; wins && b < count && anchors[b] - anchors[a] <= apart; b++)
            wins = values[b] <= values[a] || (way && way[b] != way[a]);
        if (!wins) continue;
        for (at = size; at && values[found[at - 1]] < values[a]; at--) found[at] = found[at - 1];
        found[at] = a, size = MIN(size + 1, most);
    }
    return size;
}

/* From `fit` (anchors, speeds), the reciprocal of each misfit, the best passes: `passes` (4, most)
 * gets their anchors, speeds and misfits, and the places where `own` peaks. `sizes` gets both
 * counts. A pass must run from `first` to `last` for the window's `length`, and begin before `now`.
 */
KERNEL void peaks(double *fit, const double *own, const double *anchors, int count,
                  const double *speeds, int speed_count, double first, double last, double length,
                  double oldest, double now, double apart, double least_share, int most,
                  double *passes, int *sizes) {
    double best[count], way[count], top = 0;
    int found[most + 1];
    EACH(a, count) {
        best[a] = 0, way[a] = 1;
        EACH(v, speed_count) {
            double end = anchors[a] + speeds[v] * length, *value = fit + a * speed_count + v;
            *value *= first <= end && end <= last && anchors[a] + MAX(speeds[v] * oldest, 0) < now;
            if (*value > best[a]) best[a] = *value, way[a] = speeds[v] > 0 ? 1 : -1;
        }
        top = MAX(top, best[a]);
    }
    sizes[1] = peaks_of(own, NULL, anchors, count, apart, most, found);
    EACH(i, sizes[1]) passes[3 * most + i] = anchors[found[i]];
    sizes[0] = peaks_of(best, way, anchors, count, apart, most, found);
    while (sizes[0] && best[found[sizes[0] - 1]] <= least_share * top) sizes[0]--;
    EACH(i, sizes[0]) { /* a sharp mean over the surroundings finds what lies between grid points */
        double total = 0, anchor = 0, speed = 0;
        EACH(a, count)
            if (fabs(anchors[a] - anchors[found[i]]) <= 2)
                EACH(v, speed_count) {
                    double share = fit[a * speed_count + v] / top * (way[found[i]] * speeds[v] > 0);
                    share *= share * share, share *= share, share *= share;
                    total += share, anchor += share * anchors[a], speed += share * speeds[v];
                }
        passes[i] = anchor / total, passes[most + i] = speed / total,
        passes[2 * most + i] = 1 / best[found[i]];
    }
}
