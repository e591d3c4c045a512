/* The model along a recording, at the speeds that were measured. */
#include "common.h"

#define LARGEST 100.0 /* a trial of the fit may spin */

typedef struct {
  double *count, *step_s, *car, *conditions;
  double *v_lon, *wheels_rad, *acceleration;
  double *first, *second; /* the results */
} Run;

/* The lateral speed and the yaw rate. */
void snmpc_cornering(const Run *r) {
  r->first[0] = r->second[0] = 0;
  for (int k = 1; k < (int)*r->count; k++) {
    CALL(cornering,
         (r->first + k - 1, r->second + k - 1, r->v_lon + k - 1, r->wheels_rad + k - 1, r->acceleration + k, r->car,
          r->conditions, r->step_s),
         (r->first + k, r->second + k));
    if (!(fabs(r->first[k]) + fabs(r->second[k]) < LARGEST)) {
      r->first[k] = r->second[k] = 0;
    }
  }
}

/* What drive and brakes deliver, and what is left of it after the resistances. */
void snmpc_pulling(const Run *r) {
  for (int k = 0; k < (int)*r->count; k++) {
    CALL(pulling, (r->v_lon + k, r->acceleration + k, r->car), (r->first + k, r->second + k));
  }
}
