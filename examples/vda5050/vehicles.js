// Virtual vehicles of vda-5050-lib on a broker of this machine.
//
//     node vehicles.js SETTINGS.json
//
// SETTINGS has port, clockRate, tickRate, speed, vehicles: [{name, x, y}], and may have turnRate,
// the batteries' `percent` at the start, and their chargeTime in seconds.
// Each line of the output is a pose that a vehicle has reported: name, time, x, y, yaw.
"use strict";

const fs = require("fs");
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const settings = JSON.parse(fs.readFileSync(process.argv[2], "utf8"));
const wrapped = (angle) => Math.atan2(Math.sin(angle), Math.cos(angle));

// The library's vehicle, unchanged, with each new pose printed.
class Recorded extends VirtualAgvAdapter {
  attach(context) {
    this.time = (Date.now() / 1000) * settings.clockRate;
    super.attach(context);
    this.record();
  }

  _onTick(tick, interval, seconds) {
    this.time += seconds;
    this.advance(tick, interval, seconds);
    this.record();
  }

  advance(tick, interval, seconds) {
    super._onTick(tick, interval, seconds);
  }

  record() {
    const { x, y, theta } = this.vehicleState.position;
    const pose = `${x},${y},${theta}`;
    const line = `${this.controller.agvId.serialNumber},${this.time},${pose}\n`;
    if (pose !== this.pose) {
      fs.writeSync(1, (this.lastLineAtRest ?? "") + line);
    }
    this.lastLineAtRest = pose === this.pose ? line : undefined;
    this.pose = pose;
  }
}

// The library's vehicle takes a new heading in no time, in the tick in which it also moves. This
// one turns on the spot, as a differential drive must: before an edge, and to a node's heading.
class Turning extends Recorded {
  traverseEdge(context) {
    const { theta, ...place } = context.endNode.nodePosition;
    const { x, y } = this.vehicleState.position;
    const far = Math.hypot(place.x - x, place.y - y) > 1e-6;
    const arrive = () => this.turnTo(theta, context.edgeTraversed);
    const endNode = { ...context.endNode, nodePosition: place };
    const drive = () => super.traverseEdge({ ...context, endNode, edgeTraversed: arrive });
    this.turnTo(far ? Math.atan2(place.y - y, place.x - x) : undefined, drive);
  }

  stopTraverse(context) {
    this.endTurn();
    super.stopTraverse(context);
  }

  turnTo(heading, then) {
    if (heading === undefined || Math.abs(this.angleTo(heading)) < 1e-6) {
      return then();
    }
    this.turn = { heading, then };
    this.controller.updateDrivingState(true, true);
  }

  angleTo(heading) {
    return wrapped(heading - this.vehicleState.position.theta);
  }

  endTurn() {
    if (this.turn) {
      this.turn = undefined;
      this.controller.updateDrivingState(false);
    }
  }

  advance(tick, interval, seconds) {
    if (!this.turn) {
      return super.advance(tick, interval, seconds);
    }
    const { heading, then } = this.turn;
    const [left, most] = [this.angleTo(heading), settings.turnRate * seconds];
    const position = this.vehicleState.position;
    position.theta = wrapped(position.theta + Math.max(-most, Math.min(most, left)));
    const reported = { ...position };
    delete reported.lastNodeId;
    this.controller.updateAgvPositionVelocity(reported);
    if (Math.abs(left) <= most) {
      this.endTurn();
      then();
    }
  }
}

for (const { name, x, y } of settings.vehicles) {
  new AgvController(
    { manufacturer: "Virtual", serialNumber: name },
    {
      interfaceName: "uagv",
      vdaVersion: "2.0.0",
      transport: { brokerUrl: `mqtt://127.0.0.1:${settings.port}`, reconnectPeriod: 500 },
    },
    {
      agvAdapterType: settings.turnRate ? Turning : Recorded,
      publishStateInterval: 30000 / settings.clockRate,
      publishVisualizationInterval: 1000 / settings.clockRate,
    },
    {
      initialPosition: { mapId: "map", x, y, theta: 0, lastNodeId: "" },
      initialBatteryCharge: settings.percent ?? 100,
      fullBatteryChargeTime: (settings.chargeTime ?? 3600) / 3600,
      vehicleSpeed: settings.speed,
      tickRate: settings.tickRate * settings.clockRate,
      timeLapse: settings.clockRate,
    },
  ).start();
}

// Ends with the process that started it.
process.stdin.on("end", () => process.exit()).resume();
