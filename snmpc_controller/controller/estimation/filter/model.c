/* Loops over the generated filter and plant. The model is all in the generated code. */
#include <stdbool.h>
#include <stddef.h>

#include "common.h"
#include "covariance.h"

#define MAX_STEP_S 0.0251 /* a tick at 50 Hz with its jitter is one step */
#define NO_TIME_S 1e-6    /* rounding of the stamps */

typedef struct {
  double belief_s; /* the time that the belief refers to */
  double until_s;
  double sooner_s; /* a setpoint steps, where its history ramps over a tick */
  double commands; /* how many of the command history are filled */
  double spent_s;
} Timing;

/* The arrays that `KalmanFilter` in kalman.py owns. */
typedef struct {
  Timing *timing;
  double *belief, *car, *tuning, *walks, *situation;
  double *steering_times, *angles, *drive_times, *accelerations;
  double *sample, *reported_covariance, *verdict, *sensor_covariance;
  Estimate *now, *ahead;
} Filter;

/* Laid out as `_Segment` in prediction.py. */
typedef struct {
  double duration_s;
  Delayed steering, drive;
} Segment;

/* The covariance follows the belief's first `BELIEF` values, row by row. */
#define VARIANCE(f, name) (f)->belief[BELIEF + (STATES + 1) * (offsetof(Estimate, name) / sizeof(double))]

static int steps_in(double duration_s) {
  return duration_s > NO_TIME_S ? (int)ceil(duration_s / MAX_STEP_S) : 0;
}

static double slope(const double *times, const double *values, int count, double at_s, double reach_s) {
  double to_s = fmin(at_s + reach_s, times[count - 1]);
  double from_s = fmin(at_s, to_s) - reach_s;
  return (interpolate(times, values, count, to_s) - interpolate(times, values, count, from_s)) / (to_s - from_s);
}

/* With a `variance` of the delay, also the slopes: over its spread, so that they point the way from afar. */
static Delayed delayed(const Filter *f, const double *times, const double *values, double delay_s, double variance,
                       double start_s, double duration_s) {
  int count = (int)f->timing->commands;
  double from_s = start_s - fmax(delay_s - f->timing->sooner_s, 0);
  double to_s = from_s + duration_s;
  Delayed command = {delay_s, interpolate(times, values, count, from_s), interpolate(times, values, count, to_s)};
  if (variance > 0) {
    double reach_s = fmax(sqrt(3 * variance), MAX_STEP_S); /* half the width of a uniform spread */
    command.start_slope = slope(times, values, count, from_s, reach_s);
    command.end_slope = slope(times, values, count, to_s, reach_s);
  }
  return command;
}

/* The commands that act over that time. Only the filter's prediction needs their slopes. */
static Segment segment_from(const Filter *f, const Estimate *e, bool with_slopes, double start_s, double duration_s) {
  double steering_variance = 0;
  double drive_variance = 0;
  if (with_slopes) {
    steering_variance = VARIANCE(f, steering_dead_time_s) + VARIANCE(f, latency_s);
    drive_variance = VARIANCE(f, drive_dead_time_s) + VARIANCE(f, latency_s);
  }
  double steering_delay_s = e->steering_dead_time_s + e->latency_s;
  double drive_delay_s = e->drive_dead_time_s + e->latency_s;
  return (Segment){
      .duration_s = duration_s,
      .steering = delayed(f, f->steering_times, f->angles, steering_delay_s, steering_variance, start_s, duration_s),
      .drive = delayed(f, f->drive_times, f->accelerations, drive_delay_s, drive_variance, start_s, duration_s),
  };
}

static void roll_estimate(const Filter *f, Estimate *estimate, double start_s, double duration_s) {
  int steps = steps_in(duration_s);
  for (int i = 0; i < steps; i++) {
    Segment segment = segment_from(f, estimate, false, start_s + i * duration_s / steps, duration_s / steps);
    Estimate before = *estimate;
    CALL(roll, (&before, &segment, f->car, f->tuning, f->situation), (estimate));
  }
}

static void take_sample(const Filter *f) {
  Row *P = (Row *)(f->belief + BELIEF);
  double before[BELIEF];
  memcpy(before, f->belief, sizeof before);
#define GIVEN before, f->sample, f->reported_covariance, f->car, f->situation

  double memory[CHANNELS];            /* the share of each sensor's last error that remains */
  double renewal[CHANNELS][CHANNELS]; /* the covariance of what is new in them */
  Row H[CHANNELS];
  CALL(expect, (GIVEN), (memory, renewal, H));
  age_errors(P, memory, renewal);

  double expected[CHANNELS]; /* the diagonal of H P Hᵀ */
  for (int c = 0; c < CHANNELS; c++) {
    Row HP;
    weighted_rows(HP, H[c], STATES, P);
    expected[c] = dot(H[c], HP, STATES);
  }
  Weighing weighing;
  CALL(weigh, (GIVEN, expected), (&weighing));
  Row correction;
  learn(P, H, &weighing, correction);

  double left_over[CHANNELS]; /* the variance of each measured state afterwards */
  for (int c = 0; c < CHANNELS; c++) {
    left_over[c] = P[c][c];
  }
  CALL(conclude, (GIVEN, expected, correction, left_over), (f->belief, f->verdict, f->sensor_covariance));
}

/* Carry the belief forward to until_s, and correct it by the sample if there is one. */
void snmpc_filter(const Filter *f, int has_sample) {
  double began = seconds();
  double before[BELIEF];
  double duration_s = f->timing->until_s - f->timing->belief_s;
  int steps = steps_in(duration_s);
  for (int i = 0; i < steps; i++) {
    Segment segment = segment_from(f, (const Estimate *)f->belief, true, f->timing->belief_s, duration_s / steps);
    memcpy(before, f->belief, sizeof before);
    double transition[MOVING][CAR_STATES], noise[CAR_STATES];
    CALL(predict, (before, &segment, f->car, f->tuning, f->walks, f->situation), (f->belief, transition, noise));
    carry_forward((Row *)(f->belief + BELIEF), transition, noise);
    f->timing->belief_s += segment.duration_s;
  }
  if (has_sample) {
    take_sample(f);
  }
  f->timing->spent_s += seconds() - began;
}

/* From the estimate in `now`, which is as old as the belief, to until_s and the steering's dead time on. */
void snmpc_look_ahead(const Filter *f) {
  double began = seconds();
  roll_estimate(f, f->now, f->timing->belief_s, f->timing->until_s - f->timing->belief_s);
  *f->ahead = *f->now;
  double ahead_s = f->now->steering_dead_time_s + f->now->latency_s - f->timing->sooner_s;
  roll_estimate(f, f->ahead, f->timing->until_s, ahead_s);
  f->timing->spent_s += seconds() - began;
}

typedef struct {
  VehicleState *state;
  double *rates, *car, *conditions, *step_s;
} Plant;

void snmpc_plant(const Plant *p) {
  VehicleState before = *p->state;
  CALL(plant, (&before, p->rates, p->car, p->conditions, p->step_s), (p->state));
}
