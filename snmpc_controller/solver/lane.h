/* The lane's edges as linear constraints on one node's position and heading, about the last plan. */

#define NO_EDGE_M 1e3
#define FAR_OFF_M 10.0
#define RETURNS_S 1.0 /* the time constant with which an outline that is already too far out must come back */

typedef struct { double x, y, cos, sin, most_m, least_m, shift_m; } Station;

/* As `LaneTable` in compiled.py. */
typedef struct {
  struct { double first_m, spacing_m, count; } *sizes;
  double *arms_m;
  Station *stations;
} Lane;

/* A point of the outline's centre line: its offset from the path, its bounds, and its slopes by x, y and yaw. */
typedef struct { double left_m, least_m, most_m, slopes[3]; } Offset;

typedef struct {
  double matrix[SNMPC_NX][EDGE_ROWS], low[EDGE_ROWS], high[EDGE_ROWS];
} EdgeRows;

/* The station before that place, and the share of the way to the next. */
static const Station *station_at(const Lane *lane, double s_m, double *share) {
  double at = fmin(fmax((s_m - lane->sizes->first_m) / lane->sizes->spacing_m, 0), lane->sizes->count - 1.001);
  *share = at - floor(at);
  return lane->stations + (int)at;
}

#define BETWEEN(station, field, share) ((station)[0].field + (share) * ((station)[1].field - (station)[0].field))

static void lane_shift(const Lane *lane, double s_m, double shift[2]) {
  double share;
  const Station *at = station_at(lane, s_m, &share);
  shift[0] = BETWEEN(at, shift_m, share);
  shift[1] = (at[1].shift_m - at[0].shift_m) / lane->sizes->spacing_m;
}

/* `arm_m` is from the centre of gravity, and `near_m` is roughly where along the path that point is. */
static Offset offset_of(const Lane *lane, const VehicleState *car, const double heading[2], double arm_m, double near_m) {
  double x = car->x + arm_m * heading[0], y = car->y + arm_m * heading[1], share;
  const Station *at = station_at(lane, near_m, &share);
  near_m += (x - BETWEEN(at, x, share)) * at->cos + (y - BETWEEN(at, y, share)) * at->sin;
  at = station_at(lane, near_m, &share);
  double cos = BETWEEN(at, cos, share), sin = BETWEEN(at, sin, share);
  Offset offset = {(y - BETWEEN(at, y, share)) * cos - (x - BETWEEN(at, x, share)) * sin, -NO_EDGE_M, NO_EDGE_M,
                   {-sin, cos, arm_m * (heading[0] * cos + heading[1] * sin)}};
  if (near_m < lane->sizes->first_m + lane->sizes->count * lane->sizes->spacing_m) {
    const Station *nearest = at + (share > 0.5);
    offset.least_m = fmax(BETWEEN(at, least_m, share), nearest->least_m - lane->sizes->spacing_m);
    offset.most_m = fmin(BETWEEN(at, most_m, share), nearest->most_m + lane->sizes->spacing_m);
  }
  return offset;
}

static double room_m(const Offset *offset) { return fmin(offset->most_m - offset->left_m, offset->left_m - offset->least_m); }

/* `over_m` is by how much the first node is beyond each bound. That node fills it in, and `gone` lets it die away. */
static EdgeRows edge_rows(const Lane *lane, const VehicleState *car, double behind_m, double direction, double s_m,
                          double gone, double over_m[2]) {
  double heading[2] = {cos(car->yaw), sin(car->yaw)}, kept = (1 + gone) * exp(-gone);
  Offset all[OUTLINE_POINTS];
  int tightest = 1;
  for (int i = 0; i < OUTLINE_POINTS; i++) {
    all[i] = offset_of(lane, car, heading, lane->arms_m[i] - behind_m, s_m + direction * lane->arms_m[i]);
    if (i > 1 && i < OUTLINE_POINTS - 1 && room_m(all + i) < room_m(all + tightest)) tightest = i;
    if (gone == 0) over_m[0] = fmax(over_m[0], all[i].least_m - all[i].left_m), over_m[1] = fmax(over_m[1], all[i].left_m - all[i].most_m);
  }
  EdgeRows rows = {0};
  const Offset *chosen[EDGE_ROWS] = {all, all + tightest, all + OUTLINE_POINTS - 1};
  for (int r = 0; r < EDGE_ROWS; r++) {
    const Offset *each = chosen[r];
    double planned = each->slopes[0] * car->x + each->slopes[1] * car->y + each->slopes[2] * car->yaw;
    for (int j = 0; j < 3; j++) rows.matrix[j][r] = each->slopes[j];
    /* A bound that is far off would slow the interior-point method down, and is drawn in. */
    rows.low[r] = planned + fmax(each->least_m - each->left_m - kept * over_m[0], -FAR_OFF_M);
    rows.high[r] = fmax(planned + fmin(each->most_m - each->left_m + kept * over_m[1], FAR_OFF_M), rows.low[r] + 1e-3);
  }
  return rows;
}
