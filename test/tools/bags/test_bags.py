"""Recording, replay against a baseline, damaged bags, and playback over DDS."""

import hashlib
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
import yaml
from dds import SNMPC, Peer, process
from rig import rewritten
from rosbags.highlevel import AnyReader

from snmpc_controller import State
from snmpc_controller.tools.bags.baseline import FIELDS
from snmpc_controller.tools.bags.reader import Bag
from snmpc_controller.tools.bags.selection import select

pytestmark = pytest.mark.xdist_group("bags")
ODOMETRY, COMMAND = "/snmpc_controller/input/current_odometry", "/snmpc_controller/output/control_cmd"
APPLIED = "/snmpc_controller/input/applied_command"


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    for preset in ("edgar", "autoware"):
        record = ["sim", "--preset", preset, "--noise", "localiser", "--laps", "0.08", "--record", preset]
        subprocess.run([*SNMPC, *record], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def bag(recordings):
    return recordings / "edgar"


def fingerprint(folder):
    return {file.name: hashlib.sha256(file.read_bytes()).digest() for file in folder.iterdir()}


def messages(path):
    with Bag(Path(path)) as bag:
        return list(bag.messages(bag.types))


@pytest.mark.parametrize("preset", ["edgar", "autoware"])
def test_a_recording_replays_to_its_own_commands_until_a_weight_is_changed(snmpc, recordings, preset):
    replay = ["replay", recordings / preset, "--preset", preset, "--baseline", recordings / preset, "--json"]
    same = snmpc(*replay)
    assert same.code == 0 and same.json["commands"] > 200 and same.json["steering_rate_largest_difference"] == 0

    changed = snmpc(*replay, "--set", "weights.across=100")
    assert changed.code == 1 and "first divergence: command" in changed.err
    assert changed.json["steering_angle_largest_difference"] < 0.01  # no winding up
    assert snmpc(*replay, "--set", "weights.across=100", *(f"--tolerance={name}=9" for name in FIELDS)).code == 0


@pytest.mark.parametrize(
    ("storage", "compression"),
    [("sqlite3", None), ("sqlite3", "file"), ("sqlite3", "message"), ("mcap", "storage"), ("mcap", "file")],
)
def test_every_form_of_bag_replays_the_same_and_is_left_as_it_was(snmpc, bag, storage, compression):
    copy = rewritten(bag, storage, compression)
    before = fingerprint(copy)
    assert snmpc("replay", copy, "--baseline", bag).code == 0
    assert fingerprint(copy) == before


def test_a_bag_without_embedded_definitions(snmpc, bag):
    copy = rewritten(bag, "sqlite3")
    with closing(sqlite3.connect(copy / "copy.db3")) as database:  # as Humble writes it
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3")
    result = snmpc("replay", copy, "--baseline", bag)
    assert result.code == 0 and "Warning" not in result.err


@pytest.mark.parametrize(
    ("storage", "compression"), [("mcap", None), ("mcap", "storage"), ("sqlite3", None), ("sqlite3", "file")]
)
@pytest.mark.parametrize("damage", ["no metadata", "cut off", "both"])
def test_a_damaged_bag_gives_what_is_readable_and_a_warning(snmpc, bag, storage, compression, damage):
    copy = rewritten(bag, storage, compression)
    if damage != "cut off":
        (copy / "metadata.yaml").unlink()
    if damage != "no metadata":
        (file,) = copy.glob("copy.*")
        file.write_bytes(file.read_bytes()[: file.stat().st_size * 7 // 10])
    before, whole, read = fingerprint(copy), messages(bag), messages(copy)
    assert read == whole[: len(read)] and len(read) >= (1 if damage == "no metadata" else 0.3) * len(whole)
    if damage == "both":
        result = snmpc("replay", copy)
        assert result.code == 0 and "using what is readable" in result.err
    assert fingerprint(copy) == before


def test_without_recorded_commands_it_gives_the_same_result_each_time(snmpc, bag):
    copy = rewritten(bag, topics=lambda topic: [] if topic == COMMAND else [topic])
    first = snmpc("replay", copy, "--json").json
    second = snmpc("replay", copy, "--json", "--baseline", first["new_bag"])
    assert second.code == 0 and messages(first["new_bag"]) == messages(second.json["new_bag"])
    assert first["commands"] == sum(message.topic == COMMAND for message in messages(bag))


def test_ambiguous_topics_are_listed_and_names_stay_plain_text_in_the_report(snmpc, bag):
    copy = rewritten(bag, topics=lambda topic: ["/<b>ekf", "/gnss"] if topic == ODOMETRY else [topic])
    refused = snmpc("replay", copy)
    assert refused.code == 2 and "--topic odometry=NAME; candidates: /<b>ekf, /gnss" in refused.err
    assert snmpc("replay", copy, "--topic", "odometry=/<b>ekf").code == 0
    report = Path("snmpc-output/replay.html").read_text()
    assert "&lt;b&gt;ekf" in report and "<b>ekf" not in report and "Plotly.newPlot" in report


def test_written_bags_hold_status_estimate_and_prediction_with_their_definitions(snmpc, bag):
    for path in (bag, Path(snmpc("replay", bag, "--json").json["new_bag"])):
        heard = {}
        with AnyReader([path]) as reader:
            for connection, _, data in reader.messages():
                heard.setdefault(connection.topic.rpartition("/")[2], []).append(
                    reader.deserialize(data, connection.msgtype)
                )
        assert len(heard["status"]) == len(heard["control_cmd"]) and heard["status"][-1].state == State.DRIVING
        assert len(heard["vehicle_estimate"]) == len(heard["predicted_trajectory"]) == -(-len(heard["status"]) // 5)
        assert (
            heard["vehicle_estimate"][-1].steering_gain_sigma > 0
            and len(heard["predicted_trajectory"][-1].points) == 51
        )


def test_nothing_is_written_into_or_over_a_bag(snmpc, bag):
    copy = Path(shutil.copytree(bag, "copy"))
    assert "never modified" in snmpc("replay", copy, "--out", copy).err
    assert "never overwritten" in snmpc("sim", "--record", copy).err
    assert fingerprint(copy) == fingerprint(bag)


def test_playback_drives_the_live_node_paused_and_looped(bag):
    with (
        Peer() as peer,
        process(*SNMPC, "node", "--activate", "--ros-args", "-p", "use_sim_time:=true"),
        process(*SNMPC, "play", bag, "--loop", "--no-loopback", stdin=subprocess.PIPE, bufsize=0) as player,
    ):
        commands = peer.heard["command"]
        peer.wait(lambda: len(commands) > 50)
        assert commands[-1].stamp.sec < 10 and any(each.state == State.DRIVING for each in peer.heard["status"])

        player.stdin.write(b"\n")
        peer.wait(lambda: "Paused" in player.log.read_text())
        peer.listen(1)
        paused_at = len(commands)
        peer.listen(1)
        assert len(commands) == paused_at

        player.stdin.write(b"\n")
        peer.wait(lambda: commands[-1].stamp.sec >= 4)
        peer.wait(lambda: commands[-1].stamp.sec == 2, "the second time round")
        assert peer.status.state == State.DRIVING


def test_the_applied_command_is_recorded_and_told_from_ours_by_name(snmpc):
    drive = ["--preset", "autoware", "--noise", "localiser", "--car", 1, "--laps", 0.08]
    assert snmpc("sim", *drive, "--record", "gated").code == 0
    names = {COMMAND: "/control/trajectory_follower/control_cmd", APPLIED: "/control/command/control_cmd"}
    copy = rewritten(Path("gated"), topics=lambda topic: [names.get(topic, topic)])
    assert snmpc("replay", copy, "--preset", "autoware", "--baseline", "gated").code == 0
    with Bag(copy) as both:
        assert select(both, ["command", "applied"], [], {}) == {"command": names[COMMAND], "applied": names[APPLIED]}
        del both.types[names[COMMAND]]
        assert select(both, ["command", "applied"], [], {}) == {"command": names[APPLIED]}


def test_faults_and_warnings_are_reported_with_their_times(snmpc, bag):
    result = snmpc(
        "replay", rewritten(bag, kept=lambda topic, time_s: topic != ODOMETRY or not 3 < time_s < 4), "--json"
    )
    (stop,) = [event for event in result.json["events"] if event["kind"] == "STOPPING"]
    assert stop["text"] == "no usable odometry for 0.3 s" and stop["from_s"] == pytest.approx(2.32, abs=0.03)
    assert "2.32 s to" in result.err and stop["text"] in Path("snmpc-output/replay.html").read_text()


def test_of_several_topics_the_one_with_autowares_name_is_taken_and_the_other_is_named(snmpc, bag):
    copy = rewritten(
        bag, topics=lambda topic: ["/gnss", "/localization/kinematic_state"] if topic == ODOMETRY else [topic]
    )
    result = snmpc("replay", copy, "--baseline", bag)
    assert (
        result.code == 0
        and "taken from /localization/kinematic_state" in result.err
        and "Left out: /gnss" in result.err
    )


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_topic_that_the_reader_would_leave_out_is_named_and_still_read(snmpc, bag, storage):
    copy = rewritten(bag, storage)
    metadata, never = yaml.safe_load((copy / "metadata.yaml").read_text()), {"sec": 0, "nsec": 0}
    profile = {"history": 1, "depth": 7, "reliability": 1, "durability": 2, "liveliness": 1}
    profile |= {name: dict(never) for name in ("deadline", "lifespan", "liveliness_lease_duration")}
    for topic in metadata["rosbag2_bagfile_information"]["topics_with_message_count"]:
        if "steering" in topic["topic_metadata"]["name"]:
            topic["topic_metadata"]["offered_qos_profiles"] = yaml.safe_dump(
                [profile | {"avoid_ros_namespace_conventions": False}]
            )
    (copy / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    result = snmpc("replay", copy, "--baseline", bag)
    assert result.code == 0 and "leaves out /snmpc_controller/input/current_steering" in result.err
