/* Minimise |sum_k x_k g_k|^2 / 2 - levels . x over x >= 0, by Lawson and Hanson's method.
 *
 * This is the dual of finding the shortest z with g_k . z >= levels_k. Only the Cholesky factor of
 * the positive variables' Gram matrix is kept, and their set is the next program's first guess.
 */
#include "common.h"

#define RIDGE 1e-11 /* duplicate and dependent channels would make the program singular */
#define ROW(i) (qp->factor + (ptrdiff_t)(i) * qp->count)

Program program_for(Scratch *scratch, int count) {
    return (Program){count,
                     0,
                     NEW(scratch, int, count),
                     NEW(scratch, double, count),
                     NEW(scratch, double, (size_t)count *count),
                     NEW(scratch, double, count),
                     NEW(scratch, double, count)};
}

static void enter(Program *qp, int variable, const double *normals, ptrdiff_t length) {
    const double *normal = normals + variable * length;
    double *row = ROW(qp->size), own = dot(normal, normal, length), rest = own * (1 + RIDGE);
    EACH(i, qp->size) {
        row[i] =
            (dot(normal, normals + qp->free[i] * length, length) - dot(ROW(i), row, i)) / ROW(i)[i];
        rest -= row[i] * row[i];
    }
    row[qp->size] = sqrt(MAX(rest, RIDGE * own + 1e-200));
    qp->values[qp->size] = 0;
    qp->free[qp->size++] = variable;
}

/* Take out a row of the factor, and rotate what is left back into a triangle. */
static void leave(Program *qp, int at) {
    qp->size--;
    for (int i = at; i < qp->size; i++) {
        qp->free[i] = qp->free[i + 1], qp->values[i] = qp->values[i + 1];
        memcpy(ROW(i), ROW(i + 1), (i + 2) * sizeof(double));
    }
    for (int i = at; i < qp->size; i++) {
        double a = ROW(i)[i], b = ROW(i)[i + 1], scale = 1 / sqrt(a * a + b * b);
        for (int below = i; below < qp->size; below++) {
            double *pair = ROW(below) + i, first = pair[0];
            pair[0] = (a * first + b * pair[1]) * scale;
            pair[1] = (a * pair[1] - b * first) * scale;
        }
    }
}

/* The minimum if the signs of the present variables were free. */
static void aim(Program *qp, const double *levels) {
    double *target = qp->target;
    EACH(i, qp->size) target[i] = (levels[qp->free[i]] - dot(ROW(i), target, i)) / ROW(i)[i];
    for (int i = qp->size - 1; i >= 0; i--) {
        target[i] /= ROW(i)[i];
        EACH(j, i) target[j] -= target[i] * ROW(i)[j];
    }
}

/* Go to that minimum, and drop each variable that reaches zero on the way. */
static void settle(Program *qp, const double *levels) {
    for (int blocking = 0; blocking >= 0 && qp->size;) {
        double step = 1;
        aim(qp, levels);
        blocking = -1;
        EACH(i, qp->size) {
            if (qp->target[i] > 0) continue;
            double reach = qp->values[i] / (qp->values[i] - qp->target[i] + 1e-300);
            if (reach <= step) step = reach, blocking = i;
        }
        EACH(i, qp->size) qp->values[i] += step * (qp->target[i] - qp->values[i]);
        if (blocking >= 0) leave(qp, blocking);
    }
}

/* Ends when `sum`, which is z, misses no level by more than its slack. Returns 0 on a failure. */
int solve_program(Program *qp, const double *normals, ptrdiff_t length, const double *levels,
                  const double *slack, double *sum) {
    int guessed = qp->size, worst = -1;
    qp->size = 0;
    EACH(i, guessed) {
        double value = qp->values[i];
        enter(qp, qp->free[i], normals, length);
        qp->values[i] = value;
    }
    EACH(round, 10 * qp->count + 50) {
        settle(qp, levels);
        memset(sum, 0, length * sizeof(double));
        EACH(i, qp->size) add(sum, qp->values[i], normals + qp->free[i] * length, length);
        if (worst >= 0 && (!qp->size || qp->free[qp->size - 1] != worst)) break; /* by rounding */
        EACH(k, qp->count) qp->shortfall[k] = levels[k] - slack[k];
        lib.dgemv("T", INT(length), &qp->count, REAL(-1), normals, INT(length), sum, INT(1),
                  REAL(1), qp->shortfall, INT(1));
        EACH(i, qp->size) qp->shortfall[qp->free[i]] = 0;
        worst = 0;
        EACH(k, qp->count)
            if (qp->shortfall[k] > qp->shortfall[worst]) worst = k;
        if (!(qp->shortfall[worst] > 0)) break;
        enter(qp, worst, normals, length);
    }
    return qp->size && isfinite(qp->values[0]);
}
