#!/usr/bin/env bash
# build.sh VENV FOLDER: builds the packages in FOLDER, and installs them beside VENV's ROS wheels.
set -euo pipefail
export AMENT_PREFIX_PATH=$1 CMAKE_PREFIX_PATH=$1
packages=$("$1/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
for package in nav2_msgs tf2_msgs rmf_lift_msgs rmf_door_msgs; do
  cmake -S "$(dirname "$0")/$package" -B "$2/$package" -Wno-dev -Wno-deprecated \
    -DBUILD_TESTING=OFF -DCMAKE_INSTALL_PREFIX="$1" -DPython3_EXECUTABLE="$1/bin/python" \
    -DPYTHON_INSTALL_DIR="${packages#"$1"/}"
  cmake --build "$2/$package" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-2}"
  cmake --install "$2/$package"
done
