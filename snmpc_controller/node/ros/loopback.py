"""Keep DDS on this computer and on a domain of its own, so that no simulation reaches a real car."""

import os
import socket
from pathlib import Path

from snmpc_controller.controller.errors import InputError

SHARED_DOMAIN = 77  # for what a user wants to look into: the simulator's launch file, and playback
_PRIVATE_DOMAINS = range(78, 100)  # up to 101, the ports of DDS stay clear of Linux's ephemeral ones
_FAST_DDS = "rmw_fastrtps_cpp"
_CYCLONE = "rmw_cyclonedds_cpp"
_claims: list[socket.socket] = []


def _middleware() -> str:
    """Cyclone where the workspace has it and chooses it. Any third one would ignore both our profiles."""
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    installed = any((Path(each) / "share" / _CYCLONE).is_dir() for each in prefixes if each)
    return _CYCLONE if installed and os.environ.get("RMW_IMPLEMENTATION") == _CYCLONE else _FAST_DDS


def environment(domain: int = SHARED_DOMAIN) -> dict[str, str]:
    profile = str(Path(__file__).with_name("loopback.xml"))
    return {
        "ROS_DOMAIN_ID": str(domain),
        "RMW_IMPLEMENTATION": _middleware(),
        "CYCLONEDDS_URI": f"file://{Path(__file__).with_name('loopback_cyclone.xml')}",
        "FASTRTPS_DEFAULT_PROFILES_FILE": profile,
        "FASTDDS_DEFAULT_PROFILES_FILE": profile,
        # Any other value of these replaces or widens the profile's transports.
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "ROS_LOCALHOST_ONLY": "",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
    }


def claim_domain() -> int:
    """A domain that no other demo, benchmark or test run on this computer has, until this process ends."""
    for domain in _PRIVATE_DOMAINS:
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0snmpc_controller_domain_{domain}")
        except OSError:
            claim.close()
        else:
            _claims.append(claim)
            return domain
    raise InputError(f"all {len(_PRIVATE_DOMAINS)} private DDS domains are in use")
