/* Included before all generated code. Calls into libm took a sixth of the compiled time, and each one spills the
   registers. These are Chebyshev interpolants of f(x) / x in x², and err by less than 1e-9. */
#include <math.h>

#define INLINE static inline __attribute__((always_inline))

INLINE double quintic(const double *c, double u) {
  double square = u * u;
  return c[0] + c[1] * u + square * (c[2] + c[3] * u + square * (c[4] + c[5] * u));
}

INLINE double inline_atan(double x) {
  static const double c[] = {0.9999999999293016,  -0.3333333129085777,   0.1999990110129012,   -0.14283813245671934,
                             0.11091922902426976, -0.08974171736743607,  0.07228277842402048,  -0.05395667328411947,
                             0.03382621230472675, -0.015828319131590735, 0.004732483163631211, -0.0006633953501780828};
  double inverse = 1 / x;
  double t = fabs(x) > 1 ? inverse : x; /* atan(x) = ±π/2 − atan(1 / x) */
  double u = t * t;
  double cube = u * u * u;
  double angle = t * (quintic(c, u) + cube * cube * quintic(c + 6, u));
  return fabs(x) > 1 ? copysign(M_PI_2, x) - angle : angle;
}

INLINE double inline_sin(double x) {
  static const double c[] = {0.9999999999829184,      -0.16666666616814685,  0.008333330974188277,
                             -0.00019840861177688622, 2.752526975389417e-06, -2.3889217031975298e-08};
  double half_turns = rint(x * M_1_PI);
  double t = x - half_turns * M_PI;
  double sign = 1 - 2 * fabs(half_turns - 2 * rint(half_turns / 2)); /* −1 where odd, without a branch */
  return sign * t * quintic(c, t * t);
}

/* As in libm, a number wins over NaN. */
INLINE double inline_fmax(double a, double b) {
  return (b != b) | (a > b) ? a : b;
}
INLINE double inline_fmin(double a, double b) {
  return (b != b) | (a < b) ? a : b;
}

#define atan(x) inline_atan(x)
#define sin(x) inline_sin(x)
#define cos(x) inline_sin((x) + M_PI_2)
#define fmax(a, b) inline_fmax(a, b)
#define fmin(a, b) inline_fmin(a, b)
