"""Teach and repeat: a log as the receiver wrote it, with its standstills, in latitude and longitude."""

from pathlib import Path

import numpy as np
import pytest
from pyproj import Geod
from rig import Rig, distance_to, road, saved

from snmpc_controller import Reference, State, load_parameters, simulate
from snmpc_controller.node.messages.conversion import Mode
from snmpc_controller.tools.tracks.track_file import Reading, read_track_as

LATITUDE, LONGITUDE = 48.2631, 11.6684
CAR = load_parameters("autoware")
STOP_M = 60.0


def taught(seed=0):
    """Time, east, north and speed at 10 Hz: it stands, drives 60 m, stands, drives a bend of 60 m, and stands."""
    random = np.random.default_rng(seed)
    leg = 6 * np.sin(np.linspace(0, np.pi, 200)) ** 2
    speed = np.concatenate([np.zeros(50), leg, np.zeros(60), leg, np.zeros(40)])
    way_m = 0.1 * np.cumsum(speed)
    points = np.cumsum(0.1 * speed * np.exp(1j * np.maximum(way_m - STOP_M, 0) / 40))
    points = points + [0.02, 0.02j] @ random.normal(size=(2, len(points)))
    return 0.1 * np.arange(len(speed)), points.real, points.imag, np.abs(speed + random.normal(0, 0.03, len(speed)))


def on_the_globe(east, north):
    """By geodesics, which the product does not use."""
    start = np.full(len(east), LONGITUDE), np.full(len(east), LATITUDE)
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(*start, np.degrees(np.arctan2(east, north)), np.hypot(east, north))
    return latitude, longitude


def as_csv(time, east, north, speed):
    rows = zip(time, *on_the_globe(east, north), speed, strict=True)
    return saved("time,lat,lon,speed\n" + "".join("{:.1f},{:.9f},{:.9f},{:.3f}\n".format(*row) for row in rows))


def as_gpx(time, east, north, _):
    points = "".join(
        f'<trkpt lat="{lat:.9f}" lon="{lon:.9f}"><time>2026-05-01T10:00:{at_s:06.3f}Z</time></trkpt>'
        for at_s, lat, lon in zip(time, *on_the_globe(east, north), strict=True)
    )
    return saved(f'<?xml version="1.0"?><gpx version="1.1"><trk><trkseg>{points}</trkseg></trk></gpx>', "log.gpx")


@pytest.mark.parametrize("written", [as_csv, as_gpx])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_raw_log_is_repeated_with_its_stop(written, seed):
    log = taught(seed)
    track = read_track_as(written(*log), CAR, Reading(origin=f"{LATITUDE},{LONGITUDE}"))
    assert distance_to(track, log[1], log[2]).max() < 0.15
    drive = simulate(track, CAR, car=3)
    x, y, speed = (drive.log[name] for name in ("true_x_m", "true_y_m", "true_v_lon_mps"))
    assert drive.figures["completed"] and np.hypot(x[-1] - log[1][-1], y[-1] - log[2][-1]) < 1
    assert np.abs(speed[np.hypot(x - STOP_M, y) < 1]).min() < 0.1
    assert distance_to(Reference(*log[1:]), x, y).max() < 0.4


@pytest.mark.quick
@pytest.mark.parametrize(
    ("zone", "east_m", "north_m"),
    [("31N", 448251.8, 5411932.7), ("EPSG:32631", 448251.8, 5411932.7), ("31UDQ", 48251.8, 11932.7)],
)
def test_the_eiffel_tower_is_where_the_grids_have_it(zone, east_m, north_m, caplog):
    caplog.set_level("INFO", "snmpc_controller")
    file = saved("latitude,longitude\n48.8582,2.2945\n48.8583,2.2945\n48.8584,2.2945\n")
    track = read_track_as(file, CAR, Reading(zone=zone))
    assert (track.x[0], track.y[0]) == pytest.approx((east_m, north_m), abs=0.2)
    assert "UTM zone 31N" in caplog.text


@pytest.mark.quick
@pytest.mark.parametrize(
    ("words", "named"),
    [
        ((), "say where the localiser's frame lies"),
        (("--origin", f"{LONGITUDE},{LATITUDE}"), "takes the latitude first"),
        (("--origin", "home"), "expected LATITUDE,LONGITUDE"),
        (("--zone", "12N"), "lies in UTM zone 32"),
        (("--zone", "EPSG:4326"), "no grid in metres"),
    ],
)
def test_a_frame_is_never_guessed_for_a_real_localiser(snmpc, words, named):
    result = snmpc("track", as_csv(*taught()), "--loopback", *words)
    assert result.code == 2 and named in " ".join(result.err.split())


def test_the_simulator_says_which_origin_it_took(snmpc):
    result = snmpc("sim", "--preset", "autoware", "--track", as_csv(*taught()))
    assert result.code == 0 and "of the origin 48.2631" in " ".join(result.err.split())


def test_a_bag_of_a_drive_is_a_track(snmpc):
    assert snmpc("sim", "--preset", "autoware", "--noise", "localiser", "--laps", 0.05, "--record", "bag").code == 0
    truth = np.genfromtxt("snmpc-output/sim.csv", delimiter=",", names=True, usecols=("true_x_m", "true_y_m"))
    track = read_track_as(Path("bag"), CAR, Reading())
    assert distance_to(track, truth["true_x_m"], truth["true_y_m"])[:-3].max() < 0.15  # 5 σ of the localiser
    assert snmpc("sim", "--preset", "autoware", "--track", "bag").code == 0


def test_a_car_that_holds_at_a_zero_says_why():
    drive = Rig(road(lambda s: np.where(s == 20, 0.0, 4.0), 60, bend=0), "autoware").run(14)
    assert drive.last.state is State.HOLDING and "zero speed here, and goes on for" in drive.last.warning


def test_a_car_that_holds_at_the_end_has_nothing_to_say():
    drive = Rig(road(4, 20, bend=0), "autoware").run(14)
    assert drive.last.state is State.HOLDING and not drive.warnings.strip()


def test_a_car_that_is_held_by_the_mode_says_why():
    drive = Rig(road(4, 60), "autoware", speed=0).run(1, mode=Mode.STOP)
    assert drive.last.state is State.HOLDING and "the operation mode is STOP" in drive.last.warning
