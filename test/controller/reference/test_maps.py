"""A map's obstacles are edges, from a grid, a message or a map_server file."""

import cmath
import math
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from rig import Rig, road, saved

from snmpc_controller import Controller, State, load_parameters
from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.reference.lane.occupancy import OccupancyMap
from snmpc_controller.node.messages.cdr import Writer
from snmpc_controller.node.messages.maps import write_map
from snmpc_controller.tools.tracks.map_file import read_map_file

HALL = road(3.0, 30, bend=0, spacing=0.2)
CELL_M = 0.05
HALF_WIDTH_M = 0.155


def drawn(*boxes, turn_rad=0.0, walls=(0.8, -0.8)):
    """A hall along x with walls of one cell. Each box is its x from and to, its y from and to, and its value."""
    corner = 15 + cmath.rect(1, turn_rad) * (-17 - 17j)
    occupancy = OccupancyMap(np.zeros((680, 680), np.int8), CELL_M, (corner.real, corner.imag, turn_rad))
    centres, cells = occupancy.centres(*np.indices((680, 680))), np.zeros((680, 680), np.int8)
    for x_from, x_to, y_from, y_to, value in (*((-5, 40, y - 0.03, y + 0.03, 100) for y in walls), *boxes):
        cells[(centres.real > x_from) & (centres.real < x_to) & (centres.imag > y_from) & (centres.imag < y_to)] = value
    return OccupancyMap(cells, CELL_M, (corner.real, corner.imag, turn_rad))


def racer_with(occupancy, frame="map", **overrides):
    rig = Rig(HALL, "f1tenth", noise="none", overrides=overrides)
    rig.follower.receive("map", write_map(occupancy, 0, frame))
    return rig


def y_at(run, x):
    return np.interp(x, run.car.x, run.car.y)


BOX = (10.0, 10.2, 0.05, 0.25, 100)


@pytest.mark.parametrize("turn_rad", [0.0, 0.6, math.pi])
def test_it_moves_aside_for_a_small_box_whichever_way_the_map_is_turned(turn_rad):
    run = racer_with(drawn(BOX, turn_rad=turn_rad)).run(7)
    assert -0.3 < y_at(run, 10.1) < 0.05 - HALF_WIDTH_M and abs(run.car.y[-1]) < 0.03
    assert run.car.v_lon.min() > 2.8 and not run.warnings.strip()


def test_a_clearance_keeps_the_car_that_much_farther_from_an_obstacle():
    near, far = (y_at(racer_with(drawn(BOX), **{"map.clearance_m": each}).run(5), 10.1) for each in (0.0, 0.15))
    assert near - far == pytest.approx(0.15, abs=0.03)


def test_it_waits_before_a_box_on_the_path_and_goes_on_when_the_costmap_drops_it():
    rig = racer_with(drawn((10.0, 10.2, -0.1, 0.1, 100)))
    run = rig.run(7)
    assert run.last.state is State.HOLDING and 9 < run.car.x[-1] + 0.28 < 10 and "over the path" in run.last.warning
    rig.follower.receive("map", write_map(drawn(), 0, "map"))
    assert rig.run(4).car.x[-1] > 14


def test_a_costmaps_inflation_is_no_obstacle():
    run = racer_with(drawn((-5, 40, 0.0, 0.7, 99), (-5, 40, -0.7, 0.0, 70))).run(4)
    assert np.abs(run.car.y).max() < 0.02 and not run.warnings.strip()


@pytest.mark.parametrize(("is_free", "passes"), [(False, False), (True, True)])
def test_unknown_cells_block_unless_they_are_said_to_be_free(is_free, passes):
    run = racer_with(drawn((10, 40, -5, 5, -1)), **{"map.unknown_is_free": is_free}).run(6)
    assert (run.car.x[-1] > 10) == passes


def test_a_broken_wall_holds_the_car_off_like_a_whole_one():
    posts = [(x, x + 0.06, 0.07, 0.13, 100) for x in np.arange(8, 14, 0.45)]
    run = racer_with(drawn(*posts)).run(6)
    assert run.car.y[(run.car.x > 8) & (run.car.x < 13.8)].max() < 0.08 - HALF_WIDTH_M


def test_beyond_a_small_map_there_are_no_edges():
    run = racer_with(OccupancyMap(np.zeros((60, 60), np.int8), CELL_M, (-1.5, -1.5, 0))).run(4)
    assert run.car.x[-1] > 11 and not run.warnings.strip()


def test_a_map_in_another_frame_is_said_to_wait_for_its_transform_and_then_placed_by_it():
    rig = racer_with(drawn((10.0, 10.2, -1.95, -1.75, 100), walls=()), frame="world")
    assert "/tf does not connect the two" in rig.run(0.5).last.warning
    transform = Writer().write("I", 1).time_ns(0).string("map").string("world")
    rig.follower.receive("tf_static", transform.write("7d", 0, 2, 0, 0, 0, 0, 1, alignment=8).finish())
    run = rig.run(5)
    assert y_at(run, 10.1) < 0.05 - HALF_WIDTH_M and not run.last.warning


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.zeros((5001, 5001), np.int8),), "5001 by 5001 cells, more than the limit of 25,000,000"),
        ((np.zeros((0, 4)),), "is empty"),
        (([0, 100],), "rows of numbers"),
        (([[0, 255]],), "must be -1 to 100"),
        (([[0.0, 0.7]],), "in per cent"),
        (([[0, 100]], 0.0), "resolution is 0"),
        (([[0, 100]], 0.05, (0, math.nan, 0)), "three finite numbers"),
    ],
)
def test_a_grid_that_cannot_be_meant_is_refused_by_name(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Controller(load_parameters("f1tenth")).set_map(*arguments)


def test_a_bad_message_is_said_for_as_long_as_no_good_one_comes():
    rig = racer_with(drawn())
    rig.follower.receive("map", write_map(drawn(), 0, "map")[:-9])
    assert "map dropped: it is cut short" in rig.run(1).last.warning


def map_file(shades, extra="", mode="L"):
    Image.fromarray(np.array(shades, np.uint8)).convert(mode).save("hall.png")
    return saved(f"image: hall.png\nresolution: 0.05\norigin: [1.0, 2.0, 0.5]\n{extra}", "hall.yaml")


@pytest.mark.parametrize(
    ("extra", "cells"),
    [
        ("", [100, -1, -1, 0]),
        ("free_thresh: 0.25", [100, -1, -1, 0]),
        ("negate: 1", [0, -1, 100, 100]),
        ("mode: scale", [100, 90, 0, 0]),
        ("mode: raw", [0, 100, -1, -1]),
    ],
)
@pytest.mark.parametrize("colours", ["L", "RGB", "P"])
def test_a_file_is_read_as_map_server_means_it(extra, cells, colours):
    occupancy = read_map_file(map_file([[0, 100, 205, 254], [0, 0, 0, 0]], extra, colours))
    assert occupancy.cells[1].tolist() == cells and (occupancy.corner, occupancy.yaw) == (1 + 2j, 0.5)


def test_a_transparent_pixel_is_unknown():
    assert read_map_file(map_file([[[254, 254, 254, 255], [254, 254, 254, 0]]], mode="RGBA")).cells.tolist() == [
        [0, -1]
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("image: gone.png\nresolution: 0.05\norigin: [0, 0, 0]", "gone.png does not exist"),
        ("image: map.yaml\nresolution: 0.05\norigin: [0, 0, 0]", "cannot be read"),
        ("image: a.png\norigin: [0, 0, 0]", "resolution: field required"),
        ("image: a.png\nresolution: 0.05\norigin: [0, 0, 0]\nmode: binary", "mode: input should be"),
        ("- 1", "not a map_server file"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=f"map.yaml: .*{cause}"):
        read_map_file(saved(text, "map.yaml"))


def test_the_simulator_takes_a_map_file_draws_it_and_records_it(snmpc):
    shades = np.full((60, 300), 254)
    shades[[5, 54]] = shades[25:29, 160:164] = 0
    Image.fromarray(shades.astype(np.uint8)).save("hall.pgm")
    saved("image: hall.pgm\nresolution: 0.05\norigin: [-1.0, -1.5, 0]", "hall.yaml")
    saved("x,y,speed\n" + "".join(f"{x},0,2\n" for x in range(13)), "line.csv")
    racer = ["--preset", "f1tenth", "--json"]
    result = snmpc("sim", *racer, "--track", "line.csv", "--map", "hall.yaml", "--noise", "none", "--record", "bag")
    assert result.code == 0 and result.json["lateral_max_m"] > 0.1
    page = Path("snmpc-output/sim.html").read_text("utf-8")
    assert all(f'"name":"{name}"' in page for name in ("map", "line", "outline"))
    assert snmpc("replay", "bag", *racer).json["steering_angle_largest_difference"] == 0
