# TUM's EDGAR, driven by jerk and steering rate. These are the defaults, so little is left to say.
/**:
  ros__parameters:
    actuators:
      follow: rates
