# Builds with colcon and runs all tests, the launch tests included, on real ROS distributions.
# This workflow has not run yet.
name: ros

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  colcon:
    runs-on: ubuntu-24.04
    container: ros:${{ matrix.distro }}-ros-base
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, kilted]
        flags: ["", --symlink-install]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/ccbs_planner
      - name: Install the dependencies
        run: |
          apt-get update
          rosdep update --rosdistro ${{ matrix.distro }}
          rosdep install --from-paths src --ignore-src --rosdistro ${{ matrix.distro }} -y
      - name: Install newer libraries than Ubuntu 22.04 has
        if: matrix.distro == 'humble'
        run: |
          apt-get install -y python3-pip
          pip install -r src/ccbs_planner/requirements/library.txt \
            "numpy<2" "pybind11[global]>=2.11" "pytest>=7,<8"
      - name: Build
        run: |
          source /opt/ros/${{ matrix.distro }}/setup.bash
          colcon build ${{ matrix.flags }} --event-handlers console_direct+
      - name: Test
        run: |
          source install/setup.bash
          python3 -c "import launch_pytest"  # or the launch tests would skip
          colcon test --return-code-on-test-failure --event-handlers console_direct+

  pip:
    runs-on: ubuntu-24.04
    container: debian:12
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run
