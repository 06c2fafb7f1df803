"""The interfaces of packages that not every user has."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from ...model.errors import InputError


def interface(name: str, purpose: str) -> Any:
    """`name` is like "tf2_msgs.msg.TFMessage"."""
    module, _, kind = name.rpartition(".")
    try:
        return getattr(import_module(module), kind)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(
            f"{purpose} needs the ROS package {package}, which is not installed: "
            f"apt install ros-$ROS_DISTRO-{package.replace('_', '-')}"
        ) from None


def tf_message() -> Any:
    return interface("tf2_msgs.msg.TFMessage", "a pose from TF")


def follow_path() -> Any:
    return interface("nav2_msgs.action.FollowPath", "`link: nav2`")


def speed_limit() -> Any:
    return interface("nav2_msgs.msg.SpeedLimit", "`link: nav2`")
