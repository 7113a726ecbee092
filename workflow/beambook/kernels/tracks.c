/* Channels along the passes, and their mix. planner/tracks.py has the model and its constants. */
#include "planner.h"

/* The row of the history that is nearest to each of the `moments`. */
KERNEL void nearest(const Index *kept, const double *tick, int count, const double *moments,
                    int size, Index *rows) {
    EACH(i, size) {
        int after = MIN(search(tick, count, moments[i]), count - 1), before = MAX(after - 1, 0);
        rows[i] = kept[moments[i] - tick[before] < tick[after] - moments[i] ? before : after];
    }
}

WIDE static void between(const float *restrict start, const float *restrict end, cfloat phase,
                         float share, int length, float *restrict step, float *restrict point) {
    float re = crealf(phase), im = cimagf(phase);
    EACH(i, length) {
        step[2 * i] = re * end[2 * i] + -im * end[2 * i + 1] - start[2 * i];
        step[2 * i + 1] = re * end[2 * i + 1] + im * end[2 * i] - start[2 * i + 1];
    }
    EACH(i, 2 * length) point[i] = start[i] + share * step[i];
}

/* At each of the `moments`: the unit channel on a line between its two rows, the step from the one
 * to the other, how far it is from both, and their distance in ticks. */
KERNEL void follow(const cfloat *unit, int width, int dimension, const Index *kept,
                   const double *tick, int count, const double *moments, int size, cfloat *tracks,
                   cfloat *steps, double *unheard, double *gaps) {
    Channels c = {unit, width, dimension};
    EACH(i, size) {
        int after = MIN(search(tick, count, moments[i]), count - 1), before = MAX(after - 1, 0);
        double since = moments[i] - tick[before];
        unheard[i] = unheard_at(since, tick[after] - moments[i]),
        gaps[i] = tick[after] - tick[before];
        double share = MIN(MAX(since / MAX(gaps[i], 1e-3), 0), 1);
        EACH(b, width) {
            const cfloat *start = channel(c, kept[before]) + b * dimension;
            const cfloat *end = channel(c, kept[after]) + b * dimension;
            ptrdiff_t at = (i * width + b) * dimension;
            between((float *)start, (float *)end, phase_of(inner(end, start, dimension)), share,
                    dimension, (float *)(steps + at), (float *)(tracks + at));
        }
        to_unit(tracks + i * width * dimension, width, dimension);
    }
}

static void to_shares(double *values, int count) {
    double total = 0;
    EACH(i, count) total += values[i];
    EACH(i, count) values[i] /= total;
}

/* `tracks` is (passes, ticks, ...). Its first `known` ticks lie opposite the `latest` rows, and
 * those from `first` to `stop` are the window. `facts` gets the least misfit, the parting and the
 * spread of the speeds. `weighed` in planner/tracks.py tells the rest. */
KERNEL void weighed(const cfloat *unit, int width, int dimension, const Index *latest, int known,
                    const cfloat *tracks, const double *unheard, int passes, int ticks, int first,
                    int stop, const double *misfit, const double *speed, double ceiling,
                    double decay, double least_misfit, double newest, double selectivity,
                    double hedge, double *weight, double *facts) {
    Channels c = {unit, width, dimension}, along = {tracks, width, dimension};
    double least = INFINITY, between[2] = {0}, mean = 0, variance = 0;
    EACH(p, passes) {
        double now = 0, slept = 0;
        for (int t = MAX(0, known - 3); t < known; t++)
            now +=
                alike(channel(along, p * ticks + t), channel(c, latest[t]), width, dimension, 0) /
                MIN(known, 3);
        for (int t = first; t < stop; t++) slept += unheard[p * ticks + t] / (stop - first);
        double own = (1 - newest) * misfit[p] +
                     newest * (MAX(1 - now / ceiling, 0) + least_misfit) + MIN(decay * slept, 1);
        least = MIN(least, own), weight[p] = pow(own, -selectivity);
    }
    to_shares(weight, passes);
    EACH(side, 2)
        EACH(p, passes)
            EACH(q, p) {
                int t = side ? stop - 1 : known - 1;
                between[side] += 2 * sqrt(weight[p] * weight[q]) / ceiling *
                                 alike(channel(along, p * ticks + t), channel(along, q * ticks + t),
                                       width, dimension, 0);
            }
    double parting =
        MAX(0, 1 - (between[1] + 0.02) / (between[0] + 0.025)); /* one alone leaves a doubt */
    EACH(p, passes) weight[p] = pow(weight[p], 1 - hedge * parting * pow(MAX(0, 1 - least), 2));
    to_shares(weight, passes);
    EACH(p, passes) mean += weight[p] * speed[p];
    EACH(p, passes) variance += weight[p] * pow(speed[p] - mean, 2);
    facts[0] = least, facts[1] = parting, facts[2] = sqrt(2 * variance);
}

/* One row at one tick: each pass's phase against the best one's, and the mean change per tick. */
static void align(const cfloat *tracks, const cfloat *steps, ptrdiff_t pitch, int passes, int best,
                  const double *weight, const double *paces, int ticks, int dimension,
                  cfloat *phase, cfloat *slope) {
    memset(slope, 0, dimension * sizeof(cfloat));
    EACH(p, passes) {
        phase[p] = phase_of(inner(tracks + p * pitch, tracks + best * pitch, dimension));
        add_scaled(slope, phase[p] * (float)(weight[p] * paces[p * ticks]), steps + p * pitch,
                   dimension);
    }
}

/* Ridge regression of the `latest` rows on the passes, a shift in time and a change of speed; and
 * the `mix` that it gives at the later ticks. A pass's prior variance is its share of `odds` to the
 * power `flatter`. */
KERNEL void mixed(const cfloat *unit, int width, int dimension, const Index *latest, int known,
                  const cfloat *tracks, const cfloat *steps, const double *gaps,
                  const double *speed, int passes, const double *moments, int ticks,
                  const double *odds, double flatter, double shift_prior, double speed_prior,
                  double memory, double ridge, double ceiling, cfloat *mix) {
    Channels c = {unit, width, dimension};
    int size = passes + 2, best = 0, info;
    ptrdiff_t length = (ptrdiff_t)width * dimension, pitch = ticks * length;
    cdouble system[size][size], blend[size], gram[size][size], with_mean[size], rest = 1;
    Scratch scratch = {0};
    cfloat phase[size], *slope = NEW(&scratch, cfloat, dimension);
    if (!ready(&scratch)) return;
    double emphasis = 0,
           energy =
               crealf(inner(channel(c, latest[known - 1]), channel(c, latest[known - 1]), length));
    memset(system, 0, sizeof system), memset(blend, 0, sizeof blend);
    double weight[passes], paces[passes * ticks];
    EACH(p, passes) weight[p] = pow(odds[p], flatter);
    to_shares(weight, passes);
    EACH(p, passes)
        if (weight[p] > weight[best]) best = p;
    EACH(i, passes * ticks) paces[i] = speed[i / ticks] / MAX(gaps[i], 0.5);
    EACH(t, known) {
        double recent = pow(memory, known - 1 - t), mean = 0;
        emphasis += recent;
        EACH(b, width) {
            ptrdiff_t at = t * length + b * dimension;
            const cfloat *vector[size]; /* the passes, their slope, and the estimate */
            align(tracks + at, steps + at, pitch, passes, best, weight, paces + t, ticks, dimension,
                  phase, slope);
            EACH(p, passes) vector[p] = tracks + at + p * pitch;
            vector[passes] = slope, vector[passes + 1] = channel(c, latest[t]) + b * dimension;
            phase[passes] = phase[passes + 1] = 1;
            EACH(i, size)
                EACH(j, i + 1)
                    gram[j][i] = conj(gram[i][j] = conjf(phase[i]) * phase[j] *
                                                   inner(vector[i], vector[j], dimension));
            /* Each row has a free complex scale, so only what lies across the passes' mean is
             * compared. */
            mean = 1e-20;
            EACH(i, size) {
                with_mean[i] = 0;
                EACH(p, passes) with_mean[i] += weight[p] * gram[i][p];
                if (i < passes) mean += weight[i] * creal(with_mean[i]);
            }
            cdouble scale =
                with_mean[size - 1] / (abs2(with_mean[size - 1]) / mean + 1e-3 * ceiling * mean);
            EACH(i, size) { /* the last unknown multiplies the slope by the tick */
                int own = MIN(i, passes);
                double factor = recent * (i > passes ? moments[t] : 1);
                EACH(j, size)
                    gram[own][j] -= i > passes ? 0 : with_mean[own] * conj(with_mean[j]) / mean;
                EACH(j, size)
                    system[j][i] +=
                        factor * (j > passes ? moments[t] : 1) * gram[own][MIN(j, passes)];
                blend[i] += factor * scale * gram[own][size - 1];
            }
        }
    }
    EACH(i, size)
        system[i][i] += ridge * emphasis * energy / ceiling /
                        (i < passes    ? weight[i]
                         : i == passes ? shift_prior
                                       : speed_prior);
    lib.zposv("L", &size, INT(1), system, &size, blend, &size, &info);
    if (info) memset(blend, 0, sizeof blend);
    EACH(p, passes) rest -= blend[p];
    memset(mix, 0, (ticks - known) * length * sizeof(cfloat));
    for (int t = known; t < ticks; t++, mix += length) {
        EACH(b, width) {
            ptrdiff_t at = t * length + b * dimension;
            align(tracks + at, steps + at, pitch, passes, best, weight, paces + t, ticks, dimension,
                  phase, slope);
            add_scaled(mix + b * dimension, blend[passes] + blend[passes + 1] * moments[t], slope,
                       dimension);
            EACH(p, passes)
                add_scaled(mix + b * dimension, (blend[p] + rest * weight[p]) * phase[p],
                           tracks + at + p * pitch, dimension);
        }
        to_unit(mix, width, dimension);
    }
    release(&scratch);
}
