"""A real ROS client for tests, and the node processes that it talks to."""

import itertools
import os
import signal
import subprocess
import sys
import threading
import time

import rclpy
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile

from ccbs_planner.ros.links.topics import has_publisher
from ccbs_planner.ros.spin import LATCHED

PATIENCE = 120.0  # seconds; only a failing test waits this long
_numbers = itertools.count()


def wait_for(condition, what, timeout=PATIENCE):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


def result_of(future):
    wait_for(future.done, "an answer")
    return future.result()


class Process:
    """A command in a process group of its own, with its output kept in a file."""

    def __init__(self, command, folder):
        self._log = folder / f"process-{next(_numbers)}.log"
        with self._log.open("w") as log:
            self.popen = subprocess.Popen(
                [str(word) for word in command],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                env={**os.environ, "ROS_LOG_DIR": str(folder), "PYTHONUNBUFFERED": "1"},
                start_new_session=True,
            )

    @property
    def output(self):
        """Without Fast DDS's complaints of what some killed process has left in /dev/shm."""
        lines = self._log.read_text(errors="replace").splitlines(keepends=True)
        return "".join(line for line in lines if "RTPS_TRANSPORT_SHM" not in line)

    def wait(self):
        return self.popen.wait(PATIENCE)

    def interrupt(self):
        """Press Ctrl-C, and return the exit code."""
        if self.popen.poll() is None:
            os.killpg(self.popen.pid, signal.SIGINT)
        try:
            return self.wait()
        except subprocess.TimeoutExpired:
            os.killpg(self.popen.pid, signal.SIGKILL)
            raise


class Inbox(list):
    """Every message heard on a topic."""

    def first(self, condition=lambda message: True, timeout=PATIENCE):
        """Wait for a message that meets the condition."""
        return wait_for(lambda: next(filter(condition, self), None), "a message", timeout)


class Client:
    """A node that spins in the background. Relative names lie in its own `namespace`."""

    def __init__(self, folder):
        self.folder = folder
        self.namespace = f"/test_{os.getpid()}_{next(_numbers)}"
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        self.node = rclpy.create_node("client", namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._open = True
        self._spinner = threading.Thread(target=self._spin, daemon=True)
        self._spinner.start()
        self._processes, self._publishers, self._services = [], {}, {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            for process in self._processes:
                process.interrupt()
                print(process.output)
        finally:
            self._open = False
            self._executor.wake()
            self._spinner.join()
            self.node.destroy_node()
            self._context.shutdown()

    def run(self, *command):
        self._processes.append(Process(command, self.folder))
        return self._processes[-1]

    def start(self, node, remap=(), **parameters):
        """Start `ccbs_planner.ros.<node>` in the namespace. `remap` holds "from:=to" rules."""
        arguments = ["--ros-args"]
        for rule in (f"__ns:={self.namespace}", *remap):
            arguments += ["-r", rule]
        for name, value in parameters.items():
            arguments += ["-p", f"{name}:={value}"]
        return self.run(sys.executable, "-m", f"ccbs_planner.ros.{node}", *arguments)

    def destroy(self, entity):
        """On the thread that spins, which may be waiting for that action client or server."""
        result_of(self.node.executor.create_task(entity.destroy))

    def listen(self, kind, topic, latched=False):
        """An inbox for the topic. Unless it is latched, this waits for a publisher."""
        inbox = Inbox()
        qos = LATCHED if latched else 1000
        reader = self.node.create_subscription(kind, topic, lambda m: inbox.append(m), qos)
        if not latched:
            wait_for(lambda: has_publisher(self.node, reader), f"a publisher on {topic}")
        return inbox

    def publish(self, topic, message, latched=False):
        """Publish. Unless it is latched, this waits for a subscriber."""
        if (topic, latched) not in self._publishers:
            qos = LATCHED if latched else 100
            self._publishers[topic, latched] = self.node.create_publisher(type(message), topic, qos)
        publisher = self._publishers[topic, latched]
        if not latched:
            wait_for(publisher.get_subscription_count, f"a subscriber on {topic}")
        publisher.publish(message)

    def call_later(self, kind, service, **fields):
        if service not in self._services:
            deep = QoSProfile(depth=1000)  # or a burst of answers would overwrite each other
            self._services[service] = self.node.create_client(kind, service, qos_profile=deep)
        wait_for(self._services[service].service_is_ready, f"the service {service}")
        return self._services[service].call_async(kind.Request(**fields))

    def call(self, kind, service, **fields):
        return result_of(self.call_later(kind, service, **fields))

    def set_parameters(self, node, **values):
        parameters = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
        service = f"{node}/set_parameters_atomically"
        return self.call(SetParametersAtomically, service, parameters=parameters).result

    def _spin(self):
        while self._open:
            self._executor.spin_once(timeout_sec=0.1)
