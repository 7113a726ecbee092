/* Local solver: damped Newton steps, each one non-negative quadratic program.
 *
 * In minimum-power form the problem is: minimise |X|^2 with |U_k X| >= sqrt(need_k), where U_k
 * holds the rows of entry k. A step replaces each norm by its tangent plane, which keeps X
 * feasible, and subtracts a share of the constraints' curvature A = sum_k y_k U_k^H U_k from the
 * objective. With no share this is a minorisation like Algorithm 1; with nearly all of it, Newton's
 * method. The multipliers y are the weights of the bound, so every step also tells how far the
 * optimum can be.
 */
#include "common.h"

typedef struct {
    cdouble *beams, *received; /* (rank, dimension) and (rows, rank) */
    double *amplitude, gain;   /* of each entry; the least gain, for unit power */
} Point;

typedef struct {
    const cdouble *rows;
    const double *need;
    int count, width, dimension, rank;
    Point here, trial;
    Program qp;
    Spectrum a;
    double top; /* A's largest eigenvalue, or 0 if there is no A */
    double tolerance, damping, bound;
    double *weights, *multipliers, *levels, *slack;
    cdouble *whitened, *normals, *sum, *pull;
} Search;

static void measure(const Search *s, Point *point) {
    int rows = s->count * s->width, reals = 2 * s->width * s->rank;
    double least = INFINITY;
    EACH(l, s->rank)
        lib.zgemv("T", &s->dimension, &rows, COMPLEX(1), s->rows, &s->dimension,
                  point->beams + l * s->dimension, INT(1), COMPLEX(0), point->received + l,
                  &s->rank);
    EACH(k, s->count) {
        cdouble *own = point->received + k * reals / 2;
        double power = 0;
        EACH(i, reals / 2) power += abs2(own[i]);
        if (power < 1e-60) { /* an entry in an exact null needs a tangent plane too */
            EACH(i, reals / 2) own[i] = 1e-30;
            power = 1e-60 * reals / 2;
        }
        point->amplitude[k] = sqrt(power);
        least = MIN(least, power / s->need[k]);
    }
    point->gain = least / dot(point->beams, point->beams, 2 * s->rank * s->dimension);
}

WIDE static void add_conjugate(cdouble *restrict sum, cdouble factor, const cdouble *restrict row,
                               int length) {
    double re = creal(factor), im = cimag(factor), *to = (double *)sum;
    const double *from = (const double *)row;
    EACH(i, length) {
        to[2 * i] += re * from[2 * i] + im * from[2 * i + 1];
        to[2 * i + 1] += im * from[2 * i] + -re * from[2 * i + 1];
    }
}

/* Add `factor` times the gradient of entry k's amplitude; its beams lie `stride` apart. */
static void add_tangent(const Search *s, int k, double factor, cdouble *sum, int stride) {
    for (ptrdiff_t row = (ptrdiff_t)k * s->width; row < (k + 1) * (ptrdiff_t)s->width; row++)
        EACH(l, s->rank)
            add_conjugate(sum + l * stride,
                          s->here.received[row * s->rank + l] * (factor / s->here.amplitude[k]),
                          s->rows + row * s->dimension, s->dimension);
}

/* Replace the beam by a few power iterations from it, the last two tilted to the weak entries. */
static void first_beam(Search *s) {
    EACH(turn, 5) {
        double peak = 0;
        measure(s, &s->here);
        EACH(k, s->count) peak = MAX(peak, s->here.amplitude[k]);
        EACH(k, s->count) {
            double tilt = turn < 3 ? 1 : s->here.amplitude[k] / peak + 0.01;
            EACH(b, s->width) {
                cdouble *value = s->here.received + k * s->width + b;
                *value = conj(*value) / (peak * tilt * tilt);
            }
        }
        lib.zgemv("N", &s->dimension, INT(s->count * s->width), COMPLEX(1), s->rows, &s->dimension,
                  s->here.received, INT(1), COMPLEX(0), s->here.beams, INT(1));
        EACH(i, s->dimension) s->here.beams[i] = conj(s->here.beams[i]);
    }
}

/* Take the program's multipliers for the curvature, and for the bound if they improve it. */
static void prove(Search *s) {
    double *duals = s->levels;
    memset(s->multipliers, 0, s->count * sizeof(double));
    EACH(i, s->qp.size) s->multipliers[s->qp.free[i]] = s->qp.values[i];
    EACH(k, s->count) duals[k] = s->multipliers[k] / s->here.amplitude[k];
    weigh(&s->a, s->rows, s->count, s->width, duals);
    s->top = top_eigenvalue(&s->a, "N");
    double total = dot(duals, s->need, s->count);
    if (s->top / total < s->bound) {
        s->bound = s->top / total;
        EACH(k, s->count) s->weights[k] = duals[k] * s->need[k] / total;
    }
}

/* W with (I - A / ceiling)^-1 = I + W W^H, by Woodbury's identity. */
static void whiten(Search *s, double ceiling) {
    int size = s->a.columns, info;
    EACH(i, (ptrdiff_t)size * size) s->a.square[i] = -s->a.gram[i];
    EACH(i, size) s->a.square[i * (size + 1)] += ceiling;
    lib.zpotrf("L", &size, s->a.square, &size, &info);
    memcpy(s->whitened, s->a.factor, (size_t)size * s->dimension * sizeof(cdouble));
    lib.ztrsm("R", "L", "C", "N", &s->dimension, &size, COMPLEX(1), s->a.square, &size, s->whitened,
              &s->dimension);
}

/* The trial point of one program. Each tangent t is lengthened by W^H t, which makes the metric
 * plain. */
static int attempt(Search *s, int curved) {
    int dimension = s->dimension, extra = curved ? s->a.columns : 0, stride = dimension + extra;
    ptrdiff_t length = (ptrdiff_t)s->rank * stride;
    double ceiling = s->top * (1 + s->damping);
    memset(s->normals, 0, s->count * length * sizeof(cdouble));
    memset(s->pull, 0, length * sizeof(cdouble));
    EACH(k, s->count) {
        add_tangent(s, k, 1, s->normals + k * length, stride);
        s->levels[k] = sqrt(s->need[k]);
    }
    if (curved) { /* the curvature is taken about the present X, which adds the pull -A X / ceiling
                   */
        whiten(s, ceiling);
        lib.zgemm("C", "N", &extra, INT(s->count * s->rank), &dimension, COMPLEX(1), s->whitened,
                  &dimension, s->normals, &stride, COMPLEX(0), s->normals + dimension, &stride);
        EACH(k, s->count)
            if (s->multipliers[k] > 0)
                add(s->pull, -s->multipliers[k] / ceiling, s->normals + k * length, 2 * length);
        lib.dgemv("T", INT(2 * length), &s->count, REAL(-1), s->normals, INT(2 * length), s->pull,
                  INT(1), REAL(1), s->levels, INT(1));
    }
    if (!solve_program(&s->qp, (double *)s->normals, 2 * length, s->levels, s->slack,
                       (double *)s->sum))
        return 0;
    add(s->sum, 1, s->pull, 2 * length);
    EACH(l, s->rank) {
        cdouble *beam = memcpy(s->trial.beams + l * dimension, s->sum + l * stride,
                               dimension * sizeof(cdouble));
        if (curved)
            lib.zgemv("N", &dimension, &extra, COMPLEX(1), s->whitened, &dimension,
                      s->sum + l * stride + dimension, INT(1), COMPLEX(1), beam, INT(1));
    }
    measure(s, &s->trial);
    return 1;
}

static double gap_of(const Search *s) { return s->bound / s->here.gain - 1; }

/* Returns the relative rise in gain, or NaN if no step can be taken. */
static double step(Search *s) {
    double gap = gap_of(s);
    Point before = s->here;
    EACH(k, s->count)
        s->slack[k] = MAX(0.1 * s->tolerance, 0.06 * MIN(gap, 0.05)) * sqrt(s->need[k]);
    for (;; s->damping *= 4) {
        int curved = s->top > 0 && s->damping < 20, solved = attempt(s, curved);
        if (!curved && !solved) return NAN;
        if (solved && (!curved || s->trial.gain >= before.gain * (1 - 0.1 * MIN(gap, 0.01)))) break;
    }
    s->here = s->trial, s->trial = before;
    s->damping = MAX(0.6 * s->damping, 0.03);
    prove(s);
    return s->here.gain / before.gain - 1;
}

/* Leave a saddle along the direction in which the bound says that gain is to be had. */
static void add_beam(Search *s) {
    double power = dot(s->here.beams, s->here.beams, 2 * s->rank * s->dimension);
    double length = 0.6 * sqrt(power / top_eigenvalue(&s->a, "V")), gain = s->here.gain;
    lib.zgemv("N", &s->dimension, &s->a.columns, COMPLEX(length), s->a.factor, &s->dimension,
              s->a.square + (ptrdiff_t)s->a.columns * (s->a.columns - 1), INT(1), COMPLEX(0),
              s->here.beams + s->rank++ * s->dimension, INT(1));
    measure(s, &s->here);
    s->here.gain = gain, s->top = 0, s->damping = 0.15;
}

/* Step until gain meets bound or stalls. With room for more beams, a stall adds one. */
static int climb(Search *s, int steps, int most) {
    int stalls = 0, growing = s->rank < most;
    EACH(turn, steps) {
        double rise = step(s), gap = gap_of(s);
        if (isnan(rise) || lib.PyErr_CheckSignals()) return 0;
        if (gap <= s->tolerance) return 1;
        stalls = rise < 0.1 * MIN(gap, 1) ? stalls + 1 : 0;
        if (!growing && fabs(rise) < 0.1 * s->tolerance) return 1;
        if (growing && stalls >= (s->rank == 1 || gap > 0.1 ? 1 : s->rank < most ? 3 : 8)) {
            if (s->rank == most || turn + 1 == steps) return 0;
            add_beam(s), stalls = 0;
        }
    }
    return 0;
}

/* `beams` has room for `most`, and holds the first `rank`; with rank 0, a hint for one beam.
 * `report` gets the final rank, the gain, the bound that `weights` prove, and whether it ended. */
KERNEL void newton(const cdouble *rows, const double *need, int count, int width, int dimension,
                   cdouble *beams, int rank, int most, int steps, double tolerance, double *weights,
                   double *report) {
    Scratch scratch = {0}, *m = &scratch;
    size_t all = (size_t)count * width, side = MIN(all, (size_t)dimension);
    size_t length = most * (dimension + side);
    Search s = {rows, need, count, width, dimension, MAX(rank, 1), .weights = weights};
    s.qp = program_for(m, count), s.a = spectrum_for(m, all, dimension);
    s.tolerance = tolerance, s.damping = 0.4, s.bound = INFINITY;
    EACH(i, 2)
        *(i ? &s.here : &s.trial) = (Point){NEW(m, cdouble, (size_t)most * dimension),
                                            NEW(m, cdouble, all * most), NEW(m, double, count), 0};
    s.multipliers = NEW(m, double, count), s.levels = NEW(m, double, count);
    s.slack = NEW(m, double, count), s.whitened = NEW(m, cdouble, side * dimension);
    s.normals = NEW(m, cdouble, count * length);
    s.sum = NEW(m, cdouble, length), s.pull = NEW(m, cdouble, length);
    if (!ready(m)) return;
    memcpy(s.here.beams, beams, (size_t)s.rank * dimension * sizeof(cdouble));
    EACH(k, count) weights[k] = 1.0 / count;
    if (!rank) first_beam(&s);
    measure(&s, &s.here);
    s.here.gain = 0; /* so that the first step, which has no curvature, never counts as a stall */
    report[3] = climb(&s, steps, most);
    report[0] = s.rank, report[1] = s.here.gain, report[2] = s.bound;
    memcpy(beams, s.here.beams, (size_t)s.rank * dimension * sizeof(cdouble));
    release(m);
}
