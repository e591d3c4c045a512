/* Loops over the generated filter and plant. The model is all in the generated code. */
#include <stddef.h>

#include "common.h"
#include "covariance.h"

#define MAX_STEP_S 0.0251

typedef struct {
  double belief_s; /* the time that the belief refers to */
  double until_s;
  double sooner_s; /* a setpoint steps, where its history ramps over a tick */
  double commands; /* how many of the command history are filled */
  double spent_s;
} Timing;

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

#define VARIANCE(f, name) (f)->belief[BELIEF + (STATES + 1) * (offsetof(Estimate, name) / sizeof(double))]

static int steps_in(double duration_s) { return duration_s > 1e-6 ? (int)ceil(duration_s / MAX_STEP_S) : 0; }

static double slope(const double *times, const double *values, int count, double at_s, double reach_s) {
  double to_s = fmin(at_s + reach_s, times[count - 1]), from_s = fmin(at_s, to_s) - reach_s;
  return (interpolate(times, values, count, to_s) - interpolate(times, values, count, from_s)) / (to_s - from_s);
}

/* With a `variance` of the delay, also the slopes: over its spread, so that they point the way from afar. */
static Delayed delayed(const Filter *f, const double *times, const double *values, double delay_s, double variance,
                       double start_s, double duration_s) {
  int count = (int)f->timing->commands;
  double from_s = start_s - fmax(delay_s - f->timing->sooner_s, 0), to_s = from_s + duration_s;
  Delayed command = {delay_s, interpolate(times, values, count, from_s), interpolate(times, values, count, to_s)};
  if (variance > 0) {
    double reach_s = fmax(sqrt(3 * variance), MAX_STEP_S);
    command.start_slope = slope(times, values, count, from_s, reach_s);
    command.end_slope = slope(times, values, count, to_s, reach_s);
  }
  return command;
}

static Segment segment_from(const Filter *f, const Estimate *e, int sloped, double start_s, double duration_s) {
  double latency = VARIANCE(f, latency_s);
  return (Segment){
      duration_s,
      delayed(f, f->steering_times, f->angles, e->steering_dead_time_s + e->latency_s,
              sloped * (VARIANCE(f, steering_dead_time_s) + latency), start_s, duration_s),
      delayed(f, f->drive_times, f->accelerations, e->drive_dead_time_s + e->latency_s,
              sloped * (VARIANCE(f, drive_dead_time_s) + latency), start_s, duration_s),
  };
}

static void roll_estimate(const Filter *f, Estimate *estimate, double start_s, double duration_s) {
  for (int i = 0, steps = steps_in(duration_s); i < steps; i++) {
    Segment segment = segment_from(f, estimate, 0, start_s + i * duration_s / steps, duration_s / steps);
    Estimate before = *estimate;
    CALL(roll, (&before, &segment, f->car, f->tuning, f->situation), (estimate));
  }
}

static void take_sample(const Filter *f) {
  double before[BELIEF], memory[CHANNELS], renewal[CHANNELS][CHANNELS], expected[CHANNELS], left_over[CHANNELS];
  Row *P = (Row *)(f->belief + BELIEF), H[CHANNELS], shared, correction;
  Weighing weighing;
  memcpy(before, f->belief, sizeof before);
#define GIVEN before, f->sample, f->reported_covariance, f->car, f->situation
  CALL(expect, (GIVEN), (memory, renewal, H));
  age_errors(P, memory, renewal);
  for (int c = 0; c < CHANNELS; c++) weighted_rows(shared, H[c], STATES, P), expected[c] = dot(H[c], shared, STATES);
  CALL(weigh, (GIVEN, expected), (&weighing));
  learn(P, H, &weighing, correction);
  for (int c = 0; c < CHANNELS; c++) left_over[c] = P[c][c];
  CALL(conclude, (GIVEN, expected, correction, left_over), (f->belief, f->verdict, f->sensor_covariance));
}

/* Carry the belief forward to until_s, and correct it by the sample if there is one. */
void snmpc_filter(const Filter *f, int has_sample) {
  double began = seconds(), before[BELIEF], duration_s = f->timing->until_s - f->timing->belief_s;
  for (int i = 0, steps = steps_in(duration_s); i < steps; i++) {
    Segment segment = segment_from(f, (const Estimate *)f->belief, 1, f->timing->belief_s, duration_s / steps);
    memcpy(before, f->belief, sizeof before);
    double transition[MOVING][CAR_STATES], noise[CAR_STATES];
    CALL(predict, (before, &segment, f->car, f->tuning, f->walks, f->situation), (f->belief, transition, noise));
    carry_forward((Row *)(f->belief + BELIEF), transition, noise);
    f->timing->belief_s += segment.duration_s;
  }
  if (has_sample) take_sample(f);
  f->timing->spent_s += seconds() - began;
}

/* From the estimate in `now`, which is as old as the belief, to until_s and the steering's dead time on. */
void snmpc_look_ahead(const Filter *f) {
  double began = seconds();
  roll_estimate(f, f->now, f->timing->belief_s, f->timing->until_s - f->timing->belief_s);
  *f->ahead = *f->now;
  roll_estimate(f, f->ahead, f->timing->until_s, f->now->steering_dead_time_s + f->now->latency_s - f->timing->sooner_s);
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
