/* Calling generated functions, and looking things up in sorted tables. */
#include <math.h>
#include <string.h>
#include <time.h>

#include "kernels.h"

#define LIST(...) {__VA_ARGS__}
/* CALL(f, (inputs), (outputs)): pointers to doubles or to structs of them. None may be both. */
#define CALL(function, inputs, outputs)                           \
  do {                                                            \
    const void *arg_[WORK_ARG] = LIST inputs;                     \
    void *res_[WORK_RES] = LIST outputs;                          \
    int iw_[WORK_IW];                                             \
    double w_[WORK_W];                                            \
    function((const double **)arg_, (double **)res_, iw_, w_, 0); \
  } while (0)

/* The interval of `knots` that holds `at`, or the nearest one. */
static inline int interval(const double *knots, int count, double at) {
  int low = 0, high = count - 1;
  while (high - low > 1) {
    int middle = (low + high) / 2;
    if (knots[middle] <= at) {
      low = middle;
    } else {
      high = middle;
    }
  }
  return low;
}

/* Linear between the knots, constant beyond them. */
static inline double interpolate(const double *knots, const double *values, int count, double at) {
  if (!(at > knots[0])) {
    return values[0];
  }
  if (at >= knots[count - 1]) {
    return values[count - 1];
  }
  int i = interval(knots, count, at);
  return values[i] + (values[i + 1] - values[i]) * (at - knots[i]) / (knots[i + 1] - knots[i]);
}

static inline double seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}
