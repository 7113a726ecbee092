/* Where the planner's ascent starts, and what to expect of its beams. */
#include "planner.h"

/* x that is matched to the strongest row of an entry, at this length. */
static void matched(const cfloat *entry, int width, int dimension, double length, cdouble *beam) {
    const cfloat *row = entry + (ptrdiff_t)strongest_row(entry, width, dimension) * dimension;
    length /= sqrt(crealf(inner(row, row, dimension)) + 1e-30);
    EACH(i, dimension) beam[i] = conjf(row[i]) * length;
}

/* The first of the `beams` (size, dimension) is near the likely entries' dominant direction, and
 * tilted to the weak ones. The others are short, and matched to entries that it neglects. */
KERNEL void start(const cfloat *entries, int count, int width, int dimension, const double *chance,
                  int size, cdouble *beams) {
    Channels c = {entries, width, dimension};
    Scratch scratch = {0};
    int rows = count * width, first = 0;
    cfloat *beam = NEW(&scratch, cfloat, dimension), *received = NEW(&scratch, cfloat, rows);
    double *amplitude = NEW(&scratch, double, count), *neglect = NEW(&scratch, double, count);
    if (!ready(&scratch)) return;
    EACH(k, count)
        if (chance[k] > chance[first] * (1 + 1e-9)) first = k;
    matched(channel(c, first), width, dimension, 1, beams);
    EACH(i, dimension) beam[i] = beams[i];
    EACH(turn, 3) {
        double peak = 0;
        lib.cgemv("T", &dimension, &rows, &(cfloat){1}, entries, &dimension, beam, INT(1),
                  &(cfloat){0}, received, INT(1));
        EACH(k, count) {
            double power = 0;
            EACH(b, width) power += abs2(received[k * width + b] += 1e-9f);
            peak = MAX(peak, sqrt(power)), amplitude[k] = sqrt(power) + 1e-30;
        }
        EACH(k, count) {
            double tilt = amplitude[k] / peak + 0.2;
            float weight = turn ? pow(chance[k], 0.7) / (amplitude[k] * sqrt(tilt)) : chance[k];
            EACH(b, width) received[k * width + b] = conjf(received[k * width + b]) * weight;
            neglect[k] = chance[k] / (tilt * tilt * tilt * tilt);
        }
        lib.cgemv("N", &dimension, &rows, &(cfloat){1}, entries, &dimension, received, INT(1),
                  &(cfloat){0}, beam, INT(1));
        EACH(i, dimension) beam[i] = conjf(beam[i]);
    }
    double scale = 1 / sqrt(crealf(inner(beam, beam, dimension)) + 1e-30);
    EACH(i, dimension) beams[i] = beam[i] * scale;
    EACH(turn, 3 * size - 5) { /* every third, since neighbors in time are neglected alike */
        int worst = 0;
        EACH(k, count)
            if (neglect[k] > neglect[worst]) worst = k;
        if (turn % 3 == 0)
            matched(channel(c, worst), width, dimension, 0.15, beams + (1 + turn / 3) * dimension);
        neglect[worst] = -1 - turn;
    }
    release(&scratch);
}

/* The mean and the 10th percentile, over the futures, of the worst of `gains_db` that each covers,
 * if a normal error of deviation `spread` is added to it. */
KERNEL void outlook(const double *gains_db, int count, const double *cover, const double *weight,
                    int futures, double spread, double *result) {
    double worst[futures], mean = 0;
    EACH(f, futures) {
        worst[f] = INFINITY;
        EACH(k, count)
            if (cover[f * count + k] > 0) worst[f] = MIN(worst[f], gains_db[k]);
        mean += weight[f] * worst[f];
    }
    double low = mean - 60, high = mean;
    EACH(turn, 16) {
        double level = (low + high) / 2, below = 0;
        EACH(f, futures) below += weight[f] * erfc((worst[f] - level) / (spread * M_SQRT2)) / 2;
        *(below < 0.1 ? &low : &high) = level;
    }
    result[0] = mean, result[1] = low;
}
