/* One tick of the solver: age the plan, set the targets, propagate the uncertainty, and take one step of SQP.
   The mathematics is in the generated kernels. This file loops over them, and moves data to and from acados. */
#include <stdbool.h>
#include <stdlib.h>

#include "acados_c/ocp_nlp_interface.h"
#include "acados_solver_snmpc.h"
#include "batches.h"
#include "common.h"

#define N SNMPC_N
/* The next three are tuned on laps at the limits, for the fewest iterations without a stall. */
/* The last QP's multipliers halve the iterations, but now and then they mislead: after this many, start cold. */
#define WARM_ITERATIONS 12
#define COLD_BARRIER 10.0
/* A solution that stays this far inside the constraints is a better start for the next QP.
   That floor can stall the solver, so a cold start has none. */
#define LEAST_BARRIER 1e-4
#define NO_BARRIER 1e-16
#define SLIPS_FROM_MPS 3.0         /* below this speed a slip angle says little of the tyres' force */
#define NO_BOUND 1e3               /* for a constraint whose value is near 1 */
#define INSIDE_THE_LAST_CELL 1.001 /* stations from the line's end, so that there is always a next one */
enum { HPIPM_COLD_START = 0, HPIPM_WARM_START = 2 };
enum { HPIPM_MAX_ITERATIONS = 1, HPIPM_MIN_STEP = 2, HPIPM_NAN = 3 };
enum { SPEED_ROW, DRIVE_ROW, BRAKE_ROW, LATERAL_ROW }; /* of the table of limits */

#define STATES ((int)(sizeof(VehicleState) / sizeof(double)))
#define INPUTS ((int)(sizeof(Input) / sizeof(double)))
#define PADDED(count) (((count) + LANES - 1) / LANES * LANES)

/* Laid out as `Stage.vector` in stage.py. */
typedef struct {
  double shared[SHARED];
  Target target;
  Ellipse ellipse;
  double mean_shift[BODY];  /* the samples' mean, less the step of the expectation */
  double backoffs[CHANCES]; /* of each chance constraint; the first is the ellipse */
  double propagating;       /* 1 where the interval from this node lies in the UPH */
  double uncertain;         /* 1 where this node does */
} Stage;
_Static_assert(sizeof(Stage) == SNMPC_NP * sizeof(double), "Stage differs from stage.py");

/* The arrays that `CompiledSolver` in compiled.py owns. */
typedef struct {
  double *shared;
  VehicleState *start;
  double *covariance;
  Guidance *guidance;
  SolveOptions *options;
  VehicleState *plan;
  Input *inputs;
  double (*position_covariances)[4];
  Report *report;
} Buffers;

/* As `PathTable` and `Schedule` in compiled.py. */
typedef struct {
  struct {
    double path_knots, limits_knots, lap_m;
  } *sizes;
  double *path_s;
  double (*path_segments)[SEGMENT];
  double *limits; /* rows of speed, drive, brake and lateral */
} Tables;

typedef struct {
  struct {
    double knots, lap_s;
  } *sizes;
  double *times_s, *speeds_mps;
} Schedule;

/* As `LineTable` in compiled.py. */
typedef struct {
  struct {
    double first_m, spacing_m, count;
  } *sizes;
  double *shifts_m;
} Line;

typedef struct {
  snmpc_solver_capsule *acados;
  Buffers io;
  bool warm;
  Stage stages[N + 1];
  double samples[N + 1][BODY * SAMPLES];
  double jacobians[PADDED(N)][STATES * (INPUTS + STATES)];
} Solver;

#define NLP(s) (s)->acados->nlp_config, (s)->acados->nlp_dims
#define SET_BOUND(s, node, field, value) ocp_nlp_constraints_model_set(NLP(s), (s)->acados->nlp_in, node, field, value)
#define SET_GUESS(s, node, field, value) ocp_nlp_out_set(NLP(s), (s)->acados->nlp_out, node, field, value)
#define GET(s, node, field, value) ocp_nlp_out_get(NLP(s), (s)->acados->nlp_out, node, field, value)
#define STATISTIC(s, field, value) ocp_nlp_get((s)->acados->nlp_config, (s)->acados->nlp_solver, field, value)
#define OPTION(s, field, value) ocp_nlp_solver_opts_set((s)->acados->nlp_config, (s)->acados->nlp_opts, field, value)

static bool create(Solver *s, double step_s) {
  s->acados = snmpc_acados_create_capsule();
  double steps[N];
  for (int k = 0; k < N; k++) {
    steps[k] = step_s;
  }
  if (snmpc_acados_create_with_discretization(s->acados, N, steps)) {
    return false;
  }
  /* The first node is the measured state, which no input can change. */
  double unbounded[SNMPC_NPHI + 1];
  for (int i = 0; i < SNMPC_NPHI; i++) {
    unbounded[i] = NO_BOUND;
  }
  if (SNMPC_NPHI) {
    SET_BOUND(s, 0, "uphi", unbounded);
  }
  double barrier = COLD_BARRIER;
  double complementarity = 3 * LEAST_BARRIER; /* a tolerance that the floor lets it reach */
  double any_step = 0;
  int no = 0;
  bool yes = true;
  OPTION(s, "qp_mu0", &barrier);
  OPTION(s, "qp_split_step", &no);      /* one step length for primal and dual stalls far less often */
  OPTION(s, "qp_alpha_min", &any_step); /* the iteration limit ends a stall, and acados prints nothing */
  OPTION(s, "qp_tol_comp", &complementarity);
  OPTION(s, "warm_start_first_qp", &yes);
  return true;
}

Solver *snmpc_create(const Buffers *io, double step_s) {
  Solver *s = calloc(1, sizeof *s);
  if (!s) {
    return NULL;
  }
  s->io = *io;
  return create(s, step_s) ? s : NULL;
}

void snmpc_destroy(Solver *s) {
  snmpc_acados_free(s->acados);
  snmpc_acados_free_capsule(s->acados);
  free(s);
}

void snmpc_reset(Solver *s) {
  snmpc_acados_reset(s->acados, 1);
  s->warm = false;
}

static void set_bounds(Solver *s, int k) {
  double low_u[INPUTS], high_u[INPUTS], low_x[STATES], high_x[STATES], low_end[STATES], high_end[STATES];
  double node = k;
  CALL(bounds, (&s->io.plan[k], s->io.shared, &node), (low_u, high_u, low_x, high_x, low_end, high_end));
  if (k < N) {
    SET_BOUND(s, k, "lbu", low_u);
    SET_BOUND(s, k, "ubu", high_u);
  }
  if (k > 0) {
    SET_BOUND(s, k, "lbx", k < N ? low_x : low_end);
    SET_BOUND(s, k, "ubx", k < N ? high_x : high_end);
  }
}

/* Move each row part of the way to the next. The last state keeps its pace; the last input stays. */
static void age_plan(Solver *s, double share) {
  double *x = (double *)s->io.plan;
  double *u = (double *)s->io.inputs;
  double last_pace[STATES];
  for (int i = 0; i < STATES; i++) {
    last_pace[i] = x[N * STATES + i] - x[(N - 1) * STATES + i];
  }
  for (int i = 0; i < N * STATES; i++) {
    x[i] += share * (x[i + STATES] - x[i]);
  }
  for (int i = 0; i < STATES; i++) {
    x[N * STATES + i] += share * last_pace[i];
  }
  for (int i = 0; i < (N - 1) * INPUTS; i++) {
    u[i] += share * (u[i + INPUTS] - u[i]);
  }
}

/* Modulo the lap, which is 0 on an open path. */
static double around(double value, double lap) {
  return lap > 0 ? value - lap * floor(value / lap) : value;
}

/* How far left of the path the line lies at that place, and its slope. */
static void line_at(const Line *line, double s_m, double shift[2]) {
  double at = (s_m - line->sizes->first_m) / line->sizes->spacing_m;
  at = fmin(fmax(at, 0), line->sizes->count - INSIDE_THE_LAST_CELL);
  const double *before_m = line->shifts_m + (int)at;
  shift[0] = before_m[0] + (at - floor(at)) * (before_m[1] - before_m[0]);
  shift[1] = (before_m[1] - before_m[0]) / line->sizes->spacing_m;
}

static double limit_at(const Tables *tables, int row, double speed_mps) {
  int speeds = (int)tables->sizes->limits_knots;
  return interpolate(tables->limits + SPEED_ROW * speeds, tables->limits + row * speeds, speeds, speed_mps);
}

static Ellipse ellipse_at(const Tables *tables, double speed_mps, double emergency_mps2) {
  return (Ellipse){
      .drive_mps2 = limit_at(tables, DRIVE_ROW, speed_mps),
      .brake_mps2 = fmax(limit_at(tables, BRAKE_ROW, speed_mps), emergency_mps2),
      .lateral_mps2 = fmax(limit_at(tables, LATERAL_ROW, speed_mps), emergency_mps2),
  };
}

static double scheduled_mps(const Schedule *schedule, double time_s) {
  int knots = (int)schedule->sizes->knots;
  return interpolate(schedule->times_s, schedule->speeds_mps, knots, around(time_s, schedule->sizes->lap_s));
}

/* Each node's target is the point of the path that the last plan had reached there. */
static void set_targets(Solver *s, const Tables *tables, const Schedule *schedule, const Line *line) {
  const Guidance *guidance = s->io.guidance;
  Progress progress = {0};
  double shift[2] = {0};
  for (int k = 0; k <= N; k++) {
    Stage *stage = &s->stages[k];
    const VehicleState *planned = &s->io.plan[k];
    const VehicleState *next = k < N ? planned + 1 : planned;
    memset(stage, 0, sizeof *stage);
    memcpy(stage->shared, s->io.shared, sizeof stage->shared);
    stage->ellipse = ellipse_at(tables, fabs(planned->v_lon), s->io.options->emergency_mps2);
    double s_m = around(guidance->s_m + progress.planned_m, tables->sizes->lap_m);
    int piece = interval(tables->path_s, (int)tables->sizes->path_knots, s_m);
    double into_m = s_m - tables->path_s[piece];
    double speed_mps = scheduled_mps(schedule, guidance->profile_time_s + progress.time_s);
    if (line) {
      line_at(line, guidance->s_m + progress.planned_m, shift);
    }
    Progress before = progress;
    CALL(node_target,
         (stage->shared, &stage->ellipse, guidance, &before, planned, next, tables->path_segments[piece], &into_m,
          &speed_mps, shift),
         (&stage->target, &progress));
  }
}

/* Along the last plan's inputs. Returns the number of intervals in the UPH. */
static int propagate_samples(Solver *s) {
  int nodes = (int)s->io.options->uph_nodes;
  VehicleState expected = *s->io.start;
  if (nodes || COUPLED) {
    CALL(scatter, (&expected, s->io.covariance), (s->samples[0]));
  }
  for (int k = 0; k < nodes; k++) {
    Stage *stage = &s->stages[k];
    Stage *next = stage + 1;
    double bodies[PADDED(SAMPLES + 1)][BODY]; /* the samples, and then the expectation */
    VehicleState stepped[PADDED(SAMPLES + 1)];
    memcpy(bodies, s->samples[k], sizeof s->samples[k]);
    for (int i = SAMPLES; i < PADDED(SAMPLES + 1); i++) {
      memcpy(bodies[i], &expected, sizeof bodies[i]);
    }
    step_samples(PADDED(SAMPLES + 1), *bodies, (double *)&expected + BODY, (double *)&s->io.inputs[k], stage->shared,
                 (double *)stepped);
    CALL(propagate, (stepped, stage->shared, &next->ellipse),
         (&expected, s->samples[k + 1], stage->mean_shift, next->backoffs, s->io.position_covariances[k + 1]));
    bool ends_the_uph = k > 0 && next->backoffs[0] > s->io.options->max_backoff;
    if (ends_the_uph) {
      memset(stage->mean_shift, 0, sizeof stage->mean_shift);
      memset(next->backoffs, 0, sizeof next->backoffs);
      return k;
    }
    stage->propagating = 1;
    next->uncertain = 1;
  }
  return nodes;
}

/* Each function has a copy of its own, and a Gauss-Newton step calls only half of them. */
static void set_stage(snmpc_solver_capsule *acados, int k, double *stage) {
  if (k == 0 || k == N) {
    snmpc_acados_update_params(acados, k, stage, SNMPC_NP);
    return;
  }
  external_function_param_casadi *constraints = acados->phi_constraint + k;
  external_function_param_casadi *cost = acados->cost_y_fun_jac_ut_xt + k - 1;
  external_function_param_casadi *dynamics = acados->discr_dyn_phi_fun_jac_ut_xt + k;
  constraints->set_param(constraints, stage);
  cost->set_param(cost, stage);
  if (COUPLED) {
    dynamics->set_param(dynamics, stage);
  }
}

/* Stands in for a node's dynamics, whose result `linearise` has put in place. */
static int already_done(const double **arguments, double **results, int *integers, double *reals, void *memory) {
  return 0;
}

/* All nodes at once, into the buffers from which acados takes the result of each one's dynamics. */
static void linearise(Solver *s) {
  VehicleState at[PADDED(N)], after[PADDED(N)];
  Input inputs[PADDED(N)];
  for (int k = 0; k < PADDED(N); k++) {
    at[k] = s->io.plan[k % N];
    inputs[k] = s->io.inputs[k % N];
  }
  linearise_nodes(PADDED(N), (double *)at, (double *)inputs, s->io.shared, (double *)after, *s->jacobians);
  for (int k = 0; k < N; k++) {
    external_function_param_casadi *dynamics = s->acados->discr_dyn_phi_fun_jac_ut_xt + k;
    dynamics->casadi_fun = already_done;
    memcpy(dynamics->res[0], after + k, sizeof *after);
    memcpy(dynamics->res[1], s->jacobians[k], sizeof *s->jacobians);
    for (int i = 0; i < BODY; i++) {
      dynamics->res[0][i] += s->stages[k].mean_shift[i];
    }
  }
}

static void load_acados(Solver *s, int uph_nodes) {
  for (int k = 0; k <= N; k++) {
    double x[SNMPC_NX] = {0};
    memcpy(x, &s->io.plan[k], sizeof(VehicleState));
    if (k <= uph_nodes) {
      memcpy(x + STATES, s->samples[k], (SNMPC_NX - STATES) * sizeof(double));
    }
    set_stage(s->acados, k, (double *)&s->stages[k]);
    set_bounds(s, k);
    SET_GUESS(s, k, "x", x);
    if (k < N) {
      SET_GUESS(s, k, "u", &s->io.inputs[k]);
    }
    if (k == 0) {
      SET_BOUND(s, 0, "lbx", x);
      SET_BOUND(s, 0, "ubx", x);
    }
  }
}

/* The tyres are linearised about the last plan. Near their peak that says that more slip costs no grip, so a full
   step lands far beyond it, where the next linearisation is worse still. Returns the share that can be trusted. */
static double trusted_share(const Solver *s, const VehicleState *plan) {
  const SolveOptions *options = s->io.options;
  double largest_rad = options->slip_step_rad;
  for (int k = 1; k <= N; k++) {
    const VehicleState *last = &s->io.plan[k];
    double speed_mps = fmax(fabs(last->v_lon), SLIPS_FROM_MPS);
    double v_lat = plan[k].v_lat - last->v_lat;
    double yaw_rate = plan[k].yaw_rate - last->yaw_rate;
    largest_rad = fmax(largest_rad, fabs(v_lat - options->rear_axle_m * yaw_rate) / speed_mps);
  }
  return options->slip_step_rad / largest_rad;
}

static void move_towards(double *values, const double *wanted, int count, double share) {
  for (int i = 0; i < count; i++) {
    values[i] += share * (wanted[i] - values[i]);
  }
}

/* Leaves the plan as it was unless every number is finite. */
static int take_plan(Solver *s) {
  VehicleState plan[N + 1];
  Input inputs[N];
  double x[SNMPC_NX];
  double sum = 0;
  for (int k = 0; k <= N; k++) {
    GET(s, k, "x", x);
    memcpy(&plan[k], x, sizeof(VehicleState));
    if (k < N) {
      GET(s, k, "u", &inputs[k]);
      sum += inputs[k].jerk + inputs[k].steering_rate;
    }
    for (int i = 0; i < STATES; i++) {
      sum += x[i];
    }
  }
  if (!isfinite(sum)) {
    return ACADOS_NAN_DETECTED;
  }
  double share = trusted_share(s, plan);
  move_towards((double *)s->io.plan, (double *)plan, (N + 1) * STATES, share);
  move_towards((double *)s->io.inputs, (double *)inputs, N * INPUTS, share);
  return ACADOS_SUCCESS;
}

/* `qp_status` is in HPIPM's codes, and the report is in acados'. */
static int from_hpipm(int status) {
  switch (status) {
    case HPIPM_MAX_ITERATIONS:
      return ACADOS_MAXITER;
    case HPIPM_MIN_STEP:
      return ACADOS_MINSTEP;
    case HPIPM_NAN:
      return ACADOS_NAN_DETECTED;
    default:
      return ACADOS_QP_FAILURE;
  }
}

static int run_acados(Solver *s, Report *report) {
  int limit = (int)s->io.options->max_qp_iterations;
  int warm_start = s->warm ? HPIPM_WARM_START : HPIPM_COLD_START;
  double least_barrier = s->warm ? LEAST_BARRIER : NO_BARRIER;
  if (s->warm && limit > WARM_ITERATIONS) {
    limit = WARM_ITERATIONS;
  }
  load_acados(s, (int)report->uph_nodes);
  double began = seconds();
  if (!COUPLED) {
    linearise(s);
  }
  report->linearisation_s += seconds() - began;
  OPTION(s, "qp_iter_max", &limit);
  OPTION(s, "qp_warm_start", &warm_start);
  OPTION(s, "qp_tau_min", &least_barrier);
  int status = snmpc_acados_solve(s->acados);
  int iterations, qp_status;
  double linearisation_s;
  STATISTIC(s, "qp_iter", &iterations);
  STATISTIC(s, "qp_status", &qp_status);
  STATISTIC(s, "time_lin", &linearisation_s);
  report->qp_iterations += iterations;
  report->linearisation_s += linearisation_s;
  /* acados calls a QP that ran out of iterations a success. We do not steer by one. */
  if (qp_status) {
    status = from_hpipm(qp_status);
  }
  if (status == ACADOS_SUCCESS) {
    status = take_plan(s);
  }
  if (status) {
    snmpc_reset(s);
  } else {
    s->warm = true;
  }
  return status;
}

static int solve_once(Solver *s, const Tables *tables, const Schedule *schedule, const Line *line, Report *report) {
  double began = seconds();
  set_targets(s, tables, schedule, line);
  double targeted = seconds();
  report->uph_nodes = propagate_samples(s);
  /* The friction's error is independent of the state's, and does not end with the UPH. */
  for (int k = 1; k <= N && s->io.options->grip_backoff > 0; k++) {
    s->stages[k].backoffs[0] = hypot(COUPLED ? 0 : s->stages[k].backoffs[0], s->io.options->grip_backoff);
  }
  double propagated = seconds();
  bool was_warm = s->warm;
  int status = run_acados(s, report);
  if (status && was_warm) {
    status = run_acados(s, report);
  }
  report->reference_s += targeted - began;
  report->propagation_s += propagated - targeted;
  report->solve_s += seconds() - propagated;
  return status;
}

static void report_extremes(const Solver *s, Report *report) {
  for (int k = 0; k <= N; k++) {
    const VehicleState *planned = &s->io.plan[k];
    report->lateral_mps2 = fmax(report->lateral_mps2, fabs(planned->v_lon * planned->yaw_rate));
    report->sliding_mps = fmax(report->sliding_mps, fabs(planned->v_lat));
  }
}

/* `line` is null where no edges are known. */
void snmpc_solve(Solver *s, const Tables *tables, const Schedule *schedule, const Line *line) {
  Report *report = s->io.report;
  memset(report, 0, sizeof *report);
  for (double left = s->io.options->shift; left > 0; left -= 1) {
    age_plan(s, fmin(left, 1));
  }
  s->io.plan[0] = *s->io.start;
  for (int i = 0; i < s->io.options->iterations && !report->status; i++) {
    report->status = solve_once(s, tables, schedule, line, report);
  }
  CALL(margin, (s->io.start, s->io.shared, &s->stages[0].ellipse), (&report->margin));
  report->backoff = s->stages[1].backoffs[0];
  report_extremes(s, report);
}

/* Of the last solve, a row for each node. Samples beyond its UPH mean nothing. */
void snmpc_spread(const Solver *s, double *samples, double *backoffs) {
  memcpy(samples, s->samples, sizeof s->samples);
  for (int k = 0; k <= N; k++) {
    backoffs[k] = s->stages[k].backoffs[0];
  }
}
