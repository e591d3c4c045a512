"""Keep DDS on this computer and on a domain of its own, so that no simulation reaches a real car."""

import socket
from pathlib import Path

from ..errors import InputError

SHARED_DOMAIN = 77  # for what a user wants to look into: the simulator's launch file, and playback
_PRIVATE_DOMAINS = range(78, 100)
_claims: list[socket.socket] = []


def environment(domain: int = SHARED_DOMAIN) -> dict[str, str]:
    profile = str(Path(__file__).with_name("loopback.xml"))
    return {
        "ROS_DOMAIN_ID": str(domain),
        "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",  # another one would ignore the profile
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
