/* The Kalman filter's arithmetic on its covariance. Every step keeps the matrix symmetric to the last bit. */
#include <stdbool.h>

#define CAR_STATES (STATES - CHANNELS)
#define LEARNT (CAR_STATES - MOVING)
#define ROWS (CHANNELS + 1) /* the last is the accelerometer */
#define TINY_VARIANCE 1e-12 /* against a division by zero */

typedef double Row[STATES];

/* Laid out as `_weigh` in correction.py. */
typedef struct {
  Row accelerometer;
  double innovation[ROWS], variance[ROWS], used[ROWS];
  Row opened, kept;
  double lowest[LEARNT], highest[LEARNT]; /* of each parameter's correction */
} Weighing;

static inline void set_both(Row *P, int i, int j, double value) {
  P[i][j] = value;
  P[j][i] = value;
}

static inline void add_scaled(double *restrict to, const double *restrict from, double factor) {
#pragma omp simd
  for (int j = 0; j < STATES; j++) {
    to[j] += factor * from[j];
  }
}

/* result = weights × P, for a row of `count` weights that are mostly zero. */
static void weighted_rows(Row result, const double *weights, int count, Row *P) {
  memset(result, 0, sizeof(Row));
  for (int k = 0; k < count; k++) {
    if (weights[k] != 0) {
      add_scaled(result, P[k], weights[k]);
    }
  }
}

static double dot(const double *a, const double *b, int count) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int k = 0; k < count; k++) {
    sum += a[k] * b[k];
  }
  return sum;
}

/* P = F P Fᵀ + Q, where F is the identity below its first rows. */
static void carry_forward(Row *P, double F[MOVING][CAR_STATES], const double *Q) {
  Row moved[MOVING];
  for (int i = 0; i < MOVING; i++) {
    weighted_rows(moved[i], F[i], CAR_STATES, P);
  }
  for (int i = 0; i < MOVING; i++) {
    for (int j = 0; j <= i; j++) {
      set_both(P, i, j, dot(moved[i], F[j], CAR_STATES));
    }
    for (int j = MOVING; j < STATES; j++) {
      set_both(P, i, j, moved[i][j]);
    }
  }
  for (int i = 0; i < CAR_STATES; i++) {
    P[i][i] += Q[i];
  }
}

/* From the last sample's errors to this one's. */
static void age_errors(Row *P, const double *memory, double renewal[CHANNELS][CHANNELS]) {
  for (int c = 0; c < CHANNELS; c++) {
    int i = CAR_STATES + c;
    for (int j = 0; j < CAR_STATES; j++) {
      set_both(P, i, j, P[i][j] * memory[c]);
    }
    for (int d = 0; d <= c; d++) {
      int j = CAR_STATES + d;
      set_both(P, i, j, P[i][j] * memory[c] * memory[d] + renewal[c][d]);
    }
  }
}

/* Scalar updates in turn. With σ² = h P hᵀ + R and g = P hᵀ / σ:  x += g (innovation − h Δx) / σ,  P −= g gᵀ. */
static void correct(Row *P, Row *H, const Weighing *w, Row correction) {
  for (int r = 0; r < ROWS; r++) {
    if (!w->used[r]) {
      continue;
    }
    const double *h = r < CHANNELS ? H[r] : w->accelerometer;
    Row g;
    weighted_rows(g, h, STATES, P);
    double sigma = sqrt(fmax(dot(h, g, STATES), 0) + w->variance[r]);
    for (int i = 0; i < STATES; i++) {
      g[i] /= sigma;
    }
    add_scaled(correction, g, (w->innovation[r] - dot(h, correction, STATES)) / sigma);
    for (int i = 0; i < STATES; i++) {
      add_scaled(P[i], g, -g[i]);
    }
  }
}

/* A partial update, after Schmidt: each parameter keeps a share of its prior, and stays inside its bounds. */
static void learn(Row *P, Row *H, const Weighing *w, Row correction) {
  double prior[LEARNT][LEARNT];
  for (int i = 0; i < STATES; i++) {
    P[i][i] += w->opened[i];
    correction[i] = 0;
  }
  for (int i = 0; i < LEARNT; i++) {
    memcpy(prior[i], &P[MOVING + i][MOVING], sizeof prior[i]);
  }
  correct(P, H, w, correction);
  const double *kept = w->kept + MOVING;
  for (int i = 0; i < LEARNT; i++) {
    double *row = &P[MOVING + i][MOVING];
    correction[MOVING + i] *= 1 - kept[i];
    for (int j = 0; j < LEARNT; j++) {
      row[j] += kept[i] * kept[j] * (prior[i][j] - row[j]);
    }
  }
  for (int i = 0; i < LEARNT; i++) { /* what a bound refuses goes to the states that could stand in for it */
    int at = MOVING + i;
    double allowed = fmin(fmax(correction[at], w->lowest[i]), w->highest[i]);
    double refused = (allowed - correction[at]) / (P[at][at] + TINY_VARIANCE);
    if (refused == 0) {
      continue;
    }
    for (int j = 0; j < STATES; j++) {
      bool may_change = w->kept[j] < 1;
      if (may_change) {
        correction[j] += P[at][j] * refused;
      }
    }
  }
}
