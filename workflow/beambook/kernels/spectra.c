/* The span of a list of rows, and the largest eigenvalue of a weighted sum over it. */
#include "common.h"

/* Pivoted Cholesky: the `coordinates` (count, rank) of the rows in a basis built from the most
 * unlike of them. It grows until no row has more than the energy `residual` outside it. `order`
 * gets the rows as they were taken, and then the rank. */
KERNEL void span(const cdouble *rows, int count, int dimension, double residual,
                 cdouble *coordinates, int *order) {
    Scratch scratch = {0};
    cdouble *gram = NEW(&scratch, cdouble, (size_t)count * count);
    double *work = NEW(&scratch, double, 2 * count);
    int rank, info;
    if (!ready(&scratch)) return;
    lib.zherk("L", "C", &count, &dimension, REAL(1), rows, &dimension, REAL(0), gram, &count);
    EACH(i, count) { /* among equally strong rows, rounding must not choose the first */
        if (fabs(creal(gram[i * (count + 1)] - gram[0])) < 1e-14 * creal(gram[0]))
            gram[i * (count + 1)] = gram[0];
    }
    lib.zpstrf("L", &count, gram, &count, order, &rank, &residual, work, &info);
    EACH(i, count) {
        cdouble *own = coordinates + (ptrdiff_t)--order[i] * rank;
        EACH(j, rank) own[j] = j <= i ? conj(gram[j * count + i]) : 0;
    }
    order[count] = rank;
    release(&scratch);
}

/* Beams (rank, size) in those coordinates, as `out` (size, dimension) on the antennas. */
KERNEL void lift(const cdouble *rows, int dimension, const cdouble *coordinates, const int *chosen,
                 int rank, const cdouble *beams, int size, cdouble *out) {
    Scratch scratch = {0};
    cdouble *shares = NEW(&scratch, cdouble, rank);
    if (!ready(&scratch)) return;
    memset(out, 0, (size_t)size * dimension * sizeof(cdouble));
    EACH(l, size) {
        cdouble *beam = out + l * dimension;
        EACH(i, rank) shares[i] = conj(beams[i * size + l]);
        for (int i = rank - 1; i >= 0; i--) {
            const cdouble *own = coordinates + (ptrdiff_t)chosen[i] * rank;
            cdouble share = shares[i] / creal(own[i]);
            lib.zaxpy(&i, COMPLEX(-share), own, INT(1), shares, INT(1));
            lib.zaxpy(&dimension, &share, rows + (ptrdiff_t)chosen[i] * dimension, INT(1), beam,
                      INT(1));
        }
        EACH(i, dimension) beam[i] = conj(beam[i]);
    }
    release(&scratch);
}

/* The `norms` of `count` rows, each of which is then scaled by its own if that is wanted. `odd`
 * gets the number of rows that are left as they were, since their squares are out of range. */
KERNEL void norms(double *rows, int count, int length, int scale, double *norms, int *odd) {
    *odd = 0;
    EACH(k, count) {
        double *row = rows + k * length, norm = norms[k] = sqrt(dot(row, row, length));
        if (!(norm > 1e-140 && norm < 1e140))
            ++*odd;
        else if (scale)
            lib.dscal(&length, REAL(1 / norm), row, INT(1));
    }
}

Spectrum spectrum_for(Scratch *m, size_t rows, int dimension) {
    size_t side = MIN(rows, (size_t)dimension);
    return (Spectrum){dimension,
                      0,
                      NEW(m, cdouble, rows * dimension),
                      NEW(m, cdouble, side * side),
                      NEW(m, cdouble, side * side),
                      NEW(m, cdouble, 34 * side),
                      NEW(m, double, 4 * side)};
}

void weigh(Spectrum *a, const cdouble *entries, int count, int width, const double *weights) {
    int dimension = a->dimension, info;
    ptrdiff_t length = (ptrdiff_t)width * dimension;
    a->columns = 0;
    EACH(k, count) {
        if (!(weights[k] > 0)) continue;
        cdouble *own = a->factor + (ptrdiff_t)a->columns * dimension;
        double root = sqrt(weights[k]);
        EACH(j, length) own[j] = conj(entries[k * length + j]) * root;
        a->columns += width;
    }
    if (a->columns > dimension) { /* a square F gives the same A */
        size_t bytes = (size_t)dimension * dimension * sizeof(cdouble);
        double trace = 0;
        lib.zherk("L", "N", &dimension, &a->columns, REAL(1), a->factor, &dimension, REAL(0),
                  memset(a->square, 0, bytes), &dimension);
        EACH(j, dimension) trace += creal(a->square[j * (dimension + 1)]);
        EACH(j, dimension) a->square[j * (dimension + 1)] += 1e-13 * trace;
        lib.zpotrf("L", &dimension, a->square, &dimension, &info);
        memcpy(a->factor, a->square, bytes);
        a->columns = dimension;
    }
    lib.zherk("L", "C", &a->columns, &dimension, REAL(1), a->factor, &dimension, REAL(0), a->gram,
              &a->columns);
}

double top_eigenvalue(Spectrum *a, const char *job) {
    int size = a->columns, info;
    memcpy(a->square, a->gram, (size_t)size * size * sizeof(cdouble));
    lib.zheev(job, "L", &size, a->square, &size, a->reals, a->work, INT(34 * size), a->reals + size,
              &info);
    return info ? NAN : a->reals[size - 1];
}

/* Of sum_k weights_k U_k^H U_k. Some weight must be positive. */
KERNEL void weighted_peak(const cdouble *entries, int count, int width, int dimension,
                          const double *weights, double *peak) {
    Scratch scratch = {0};
    size_t used = 0;
    EACH(k, count) used += weights[k] > 0;
    Spectrum a = spectrum_for(&scratch, used * width, dimension);
    if (!ready(&scratch)) return;
    weigh(&a, entries, count, width, weights);
    *peak = top_eigenvalue(&a, "N");
    release(&scratch);
}

/* `size` beams of norm one whose sum gain is that of `beams` (dimension, rank) at the same total
 * power. The sum gain depends on X X^H alone. Orthogonal columns, mixed by rows of a DFT matrix,
 * keep that product and all get the same norm. */
KERNEL void spread(const cdouble *beams, int dimension, int rank, int size, cdouble *out) {
    Scratch scratch = {0};
    Spectrum a = spectrum_for(&scratch, rank, rank);
    cdouble *mixing = NEW(&scratch, cdouble, (size_t)rank * size);
    if (!ready(&scratch)) return;
    lib.zherk("L", "N", &rank, &dimension, REAL(1), beams, &rank, REAL(0), a.gram, &rank);
    a.columns = rank;
    top_eigenvalue(&a, "V");
    double scale = 1 / sqrt(dot(beams, beams, 2 * (ptrdiff_t)dimension * rank));
    memset(mixing, 0, (size_t)rank * size * sizeof(cdouble));
    EACH(j, rank)
        EACH(l, size) {
            cdouble turn = scale * cexp(2 * M_PI * I * (j * l) / size);
            EACH(i, rank) mixing[i * size + l] += conj(a.square[(rank - 1 - j) * rank + i]) * turn;
        }
    lib.zgemm("N", "N", &size, &dimension, &rank, COMPLEX(1), mixing, &size, beams, &rank,
              COMPLEX(0), out, &size);
    release(&scratch);
}
