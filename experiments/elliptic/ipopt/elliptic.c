/* Solves one of the elliptic control problems of internal/testkit/elliptic by
 * Ipopt, with exact sparse derivatives. The variables are y and then u.
 *
 *   elliptic cubic|exponential control|state N TOLERANCE
 *
 * It prints Ipopt's status, the objective, the iterations and the seconds. */
#include <IpStdCInterface.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static const double alpha = 1e-3, none = 1e20;
static int side, points, cubic, iterations;
static double area, *target;

/* The derivative of this order of the reaction term. */
static double reaction(double y, int order) {
  if (!cubic) return -exp(y);
  return order == 0 ? y * y * y - y : order == 1 ? 3 * y * y - 1 : 6 * y;
}

/* Lists the inner points next to point k, and returns their number. */
static int neighbours(int k, int next[4]) {
  int count = 0;
  if (k % side > 0) next[count++] = k - 1;
  if (k % side < side - 1) next[count++] = k + 1;
  if (k >= side) next[count++] = k - side;
  if (k < points - side) next[count++] = k + side;
  return count;
}

static Bool objective(Index n, Number *x, Bool moved, Number *f, UserDataPtr data) {
  *f = 0;
  for (int k = 0; k < points; k++) *f += area / 2 * (pow(x[k] - target[k], 2) + alpha * pow(x[points + k], 2));
  return TRUE;
}

static Bool gradient(Index n, Number *x, Bool moved, Number *g, UserDataPtr data) {
  for (int k = 0; k < points; k++) {
    g[k] = area * (x[k] - target[k]);
    g[points + k] = area * alpha * x[points + k];
  }
  return TRUE;
}

static Bool residual(Index n, Number *x, Bool moved, Index m, Number *r, UserDataPtr data) {
  for (int k = 0, next[4]; k < points; k++) {
    r[k] = 4 * x[k] + area * (reaction(x[k], 0) - x[points + k]);
    for (int i = neighbours(k, next); i-- > 0;) r[k] -= x[next[i]];
  }
  return TRUE;
}

/* Ipopt asks either for the places of a matrix's entries or for their values. */
typedef struct {
  Index *rows, *columns;
  Number *values;
} Entries;

static void add(Entries *e, int row, int column, double value) {
  if (e->values) {
    *e->values++ = value;
  } else {
    *e->rows++ = row;
    *e->columns++ = column;
  }
}

static Bool jacobian(Index n, Number *x, Bool moved, Index m, Index count, Index *rows, Index *columns, Number *values, UserDataPtr data) {
  Entries e = {rows, columns, values};
  for (int k = 0, next[4]; k < points; k++) {
    add(&e, k, k, values ? 4 + area * reaction(x[k], 1) : 0);
    add(&e, k, points + k, -area);
    for (int i = neighbours(k, next); i-- > 0;) add(&e, k, next[i], -1);
  }
  return TRUE;
}

static Bool hessian(Index n, Number *x, Bool moved, Number sigma, Index m, Number *adjoint, Bool changed, Index count, Index *rows,
                    Index *columns, Number *values, UserDataPtr data) {
  Entries e = {rows, columns, values};
  for (int k = 0; k < points; k++) {
    add(&e, k, k, values ? area * (sigma + adjoint[k] * reaction(x[k], 2)) : 0);
    add(&e, points + k, points + k, sigma * area * alpha);
  }
  return TRUE;
}

static Bool progress(Index mode, Index iteration, Number f, Number primal, Number dual, Number barrier, Number step, Number shift,
                     Number dual_length, Number primal_length, Index trials, UserDataPtr data) {
  iterations = iteration;
  return TRUE;
}

static double seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

int main(int argc, char **argv) {
  if (argc != 5 || atoi(argv[3]) < 1) {
    fputs("usage: elliptic cubic|exponential control|state N TOLERANCE\n", stderr);
    return 2;
  }
  cubic = strcmp(argv[1], "cubic") == 0;
  side = atoi(argv[3]);
  points = side * side;
  const double h = 1.0 / (side + 1), least = cubic ? 1.5 : -5, most = cubic ? 4.5 : 5;
  const double ceiling = strcmp(argv[2], "state") != 0 ? none : cubic ? 0.185 : 0.11;
  area = h * h;
  target = calloc(points, sizeof *target);
  double *x = calloc(2 * points, sizeof *x), *zero = calloc(points, sizeof *zero);
  double *lower = calloc(2 * points, sizeof *lower), *upper = calloc(2 * points, sizeof *upper);
  for (int k = 0; k < points; k++) {
    const double x1 = h * (k % side + 1), x2 = h * (k / side + 1);
    target[k] = cubic ? 1 + 2 * (x1 * (x1 - 1) + x2 * (x2 - 1)) : sin(2 * M_PI * x1) * sin(2 * M_PI * x2);
    lower[k] = -none;
    upper[k] = ceiling;
    lower[points + k] = least;
    upper[points + k] = most;
    x[points + k] = (least + most) / 2;
  }

  const double start = seconds();
  IpoptProblem problem = CreateIpoptProblem(2 * points, lower, upper, points, zero, zero, 6 * points - 4 * side, 2 * points, 0,
                                            objective, residual, gradient, jacobian, hessian);
  AddIpoptIntOption(problem, "print_level", 0);
  AddIpoptStrOption(problem, "sb", "yes");
  AddIpoptNumOption(problem, "tol", atof(argv[4]));
  /* Its test is of single entries, which shrink with the area. Unscaled, it stops short of the optimum on a fine grid. */
  AddIpoptNumOption(problem, "obj_scaling_factor", 1 / area);
  SetIntermediateCallback(problem, progress);
  double f;
  const int status = IpoptSolve(problem, x, NULL, &f, NULL, NULL, NULL, NULL);
  printf("%s %.12g %d %g\n", status == Solve_Succeeded ? "converged" : "failed", f, iterations, seconds() - start);
  return 0;
}
