"""Goes through a fleet file against the live system, and says for each robot what is missing.

It only listens and asks: no robot is sent a command or a goal. It exits with 0 if all are ready.
"""

from __future__ import annotations

import argparse
import sys
import time

import rclpy
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

from ..formats.fleet_file import read_fleet
from ..formats.quantities import seconds
from ..model.errors import InputError, within
from .links.check import FleetCheck

_SETTLING = 2.0  # seconds for DDS to find the other nodes, a collision monitor among them


def main() -> int:
    parser = argparse.ArgumentParser(prog="check_node", description=__doc__)
    parser.add_argument("fleet_file", help="a YAML file that lists the robots")
    parser.add_argument("--frame", default="map", help="the roadmap's frame (default: map)")
    parser.add_argument("--stamped", action="store_true", help="as enable_stamped_cmd_vel")
    parser.add_argument(
        "--wait", type=seconds, default=8.0, metavar="S", help="how long to listen (default: 8)"
    )
    args = parser.parse_args(remove_ros_args()[1:])
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("fleet_check")
    try:
        within(args.wait, 0, 3600, "--wait")
        check = FleetCheck(node, read_fleet(args.fleet_file, {}), args.frame, args.stamped)
        began = time.monotonic()
        while (waited := time.monotonic() - began) < args.wait:
            rclpy.spin_once(node, timeout_sec=0.02)
            if check.listen() and waited > _SETTLING:
                break
        ready = 0
        for name, verdict, faults in check.findings():
            print(f"{name}: {verdict}", *faults, sep="\n  - ")
            ready += not faults
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    finally:
        node.destroy_node()
        rclpy.shutdown()
    print(f"\nNothing is wrong with {ready} of {len(check.members)} robots.")
    return int(ready < len(check.members))


if __name__ == "__main__":
    sys.exit(main())
