// The floor's data, with the means to look up its places and lanes.

export class FloorPlan {
  constructor(data, version) {
    Object.assign(this, data, { version });
    this.rows = new Map(this.names.map((name, row) => [name, row]));
    this.stationNamed = new Map(this.stations.map((station) => [station.name, station]));
  }

  /** The stations first. */
  placeNames() {
    return [...this.stationNamed.keys(), ...this.names];
  }

  /** Of a vertex or a station. It is undefined for a name that the map lacks. */
  pointOf(name) {
    const row = this.rows.get(name);
    return row === undefined ? this.stationNamed.get(name)?.point : this.vertices.slice(2 * row, 2 * row + 2);
  }

  vertexOf(name) {
    return this.rows.has(name) ? name : this.nearestVertex(this.pointOf(name));
  }

  nearestVertex([x, y]) {
    let [nearest, least] = [0, Infinity];
    for (let row = 0; row < this.names.length; row++) {
      const square = (this.vertices[2 * row] - x) ** 2 + (this.vertices[2 * row + 1] - y) ** 2;
      if (square < least) [nearest, least] = [row, square];
    }
    return this.names[nearest];
  }

  /** Those that are joined to a vertex by a lane. */
  neighbours(name) {
    const row = this.rows.get(name);
    return this.lanes.flatMap((end, i) => (end === row ? [this.names[this.lanes[i ^ 1]]] : []));
  }

  /** What a place is for, such as "charger". */
  usesOf(name) {
    const [x, y] = this.pointOf(name);
    const kinds = { charger: this.chargers, parking: this.parking, "no waiting": this.noWaiting };
    const has = (points) => points.some((value, i) => i % 2 === 0 && value === x && points[i + 1] === y);
    return Object.keys(kinds).filter((kind) => has(kinds[kind]));
  }

  stationAt([x, y], reach) {
    const distance = ({ point }) => Math.max(Math.abs(point[0] - x), Math.abs(point[1] - y));
    return this.stations.filter((each) => distance(each) <= reach).sort((a, b) => distance(a) - distance(b))[0];
  }

  /** The lift's cabin or the door that is within reach, if one is. */
  gateAt([x, y], reach) {
    const doors = this.doors.map(({ name, ends }) => ({ name, point: [(ends[0] + ends[2]) / 2, (ends[1] + ends[3]) / 2] }));
    return [...this.lifts, ...doors].find(({ point }) => Math.hypot(point[0] - x, point[1] - y) <= reach);
  }

  /** The names of the ends of the nearest lane within reach, if there is one. */
  laneAt([x, y], reach) {
    const { lanes, vertices, names } = this;
    let [nearest, least] = [null, reach];
    for (let i = 0; i < lanes.length; i += 2) {
      const [from, to] = [2 * lanes[i], 2 * lanes[i + 1]];
      const [alongX, alongY] = [vertices[to] - vertices[from], vertices[to + 1] - vertices[from + 1]];
      const [offX, offY] = [x - vertices[from], y - vertices[from + 1]];
      const share = Math.min(Math.max((offX * alongX + offY * alongY) / (alongX ** 2 + alongY ** 2), 0), 1);
      const distance = Math.sqrt((offX - share * alongX) ** 2 + (offY - share * alongY) ** 2);
      if (distance < least) [nearest, least] = [[names[lanes[i]], names[lanes[i + 1]]], distance];
    }
    return nearest;
  }
}
