"""One extended Kalman filter.

State (`vehicle/estimate.py`)
    b = (x, y, ψ, v_lon, v_lat, r)    the body, at the centre of gravity
    δ, a                              steering angle and acceleration, in the units of the commands
    k                                 by which the wheels trail δ, inside the steering's play p
    d, w, g                           an integrating steering's drift, the push of banking and wind, a drive's surge
    θ                                 the learnt parameters (`layout.py`)
    e                                 the error of each measured channel

Process (`prediction.py`), with the commands u_δ and u_a taken from the history of what was sent
    db/dt = f(b, δ − k, a, w, g, θ)                             the single-track model of `vehicle/model.py`
    dδ/dt = (u_δ(t − T_δ − L) + d − δ) / √(τ_δ² + s (u_δ − δ)²)    T dead time, τ lag, L latency, s = 1 / rate limit²
    dk/dt = dδ/dt, within ±p.   An actuator with a dead band heeds only what u_δ + d − δ has beyond that.
    da/dt = (u_a(t − T_a − L) − a) / τ_a
    dw/dt = −w / 4 s,   dg/dt = −g / 1 s,   dd/dt = dθ/dt = 0,   e' = ρ e from one sample to the next
    The throttle saturates at the engine's limit, and the brakes at the road's. Of θ, a low friction and
    a slow steering fade while they are in use, so that neither needs its limit tested to be given up.
    Each has white noise. It grows while the innovations lean one way (`process_noise.py`), apart for the longitudinal
    and the lateral states. That of θ is zero while the drive does not show θ (`excitation.py`).
    While somebody else steers or drives, δ or a is a random walk instead.

Measurement (`correction.py`), with l from the centre of gravity back to the pose
    position = (x, y) − l (cos ψ, sin ψ) + e      heading = ψ + heading bias + e
    speed = speed scale × v_lon + e               lateral speed = v_lat − (l − pose shift) r − skew × v_lon + e
    yaw rate = r − delay × dr/dt + bias + e       steering report = gain × (δ + L dδ/dt) + offset + e
    x and y are those of a point that lies the pose shift ahead of the centre of gravity.
    The channels update the state one after another. θ takes only the share of its update that the excitation allows.
"""
