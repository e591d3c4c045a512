/* Loops over the generated filter and plant. The arithmetic is all in the generated code. */
#include "common.h"

#define MAX_STEP_S 0.0251

typedef struct {
  double belief_s; /* the time that the belief refers to */
  double until_s;
  double dead_time_s;
  double commands; /* how many of the command history are filled */
  double spent_s;
} Timing;

typedef struct {
  Timing *timing;
  double *belief, *car, *tuning, *situation;
  double *command_times, *command_angles, *command_accelerations;
  double *sample, *reported_covariance, *verdict, *sensor_covariance;
  Estimate *now, *ahead;
} Filter;

static int steps_in(double duration_s) { return duration_s > 1e-6 ? (int)ceil(duration_s / MAX_STEP_S) : 0; }

static Segment segment_from(const Filter *f, double start_s, double duration_s) {
  int count = (int)f->timing->commands;
  double from = start_s - f->timing->dead_time_s, to = from + duration_s;
  return (Segment){
      duration_s,
      interpolate(f->command_times, f->command_angles, count, from),
      interpolate(f->command_times, f->command_angles, count, to),
      interpolate(f->command_times, f->command_accelerations, count, from),
      interpolate(f->command_times, f->command_accelerations, count, to),
  };
}

static void roll_estimate(const Filter *f, Estimate *estimate, double start_s, double duration_s) {
  for (int i = 0, steps = steps_in(duration_s); i < steps; i++) {
    Segment segment = segment_from(f, start_s + i * duration_s / steps, duration_s / steps);
    Estimate before = *estimate;
    CALL(roll, (&before, &segment, f->car, f->situation), (estimate));
  }
}

/* Carry the belief forward to until_s, and correct it by the sample if there is one. */
void snmpc_filter(const Filter *f, int has_sample) {
  double began = seconds(), before[BELIEF], duration_s = f->timing->until_s - f->timing->belief_s;
  for (int i = 0, steps = steps_in(duration_s); i < steps; i++) {
    Segment segment = segment_from(f, f->timing->belief_s, duration_s / steps);
    memcpy(before, f->belief, sizeof before);
    CALL(predict, (before, &segment, f->car, f->tuning, f->situation), (f->belief));
    f->timing->belief_s += segment.duration_s;
  }
  if (has_sample) {
    memcpy(before, f->belief, sizeof before);
    CALL(update, (before, f->sample, f->reported_covariance, f->car, f->situation),
         (f->belief, f->verdict, f->sensor_covariance));
  }
  f->timing->spent_s += seconds() - began;
}

/* From the estimate in `now`, which is as old as the belief, to until_s and one dead time on. */
void snmpc_look_ahead(const Filter *f) {
  double began = seconds();
  roll_estimate(f, f->now, f->timing->belief_s, f->timing->until_s - f->timing->belief_s);
  *f->ahead = *f->now;
  roll_estimate(f, f->ahead, f->timing->until_s, f->timing->dead_time_s);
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
