# The bodies of the API, as JSON Schema. Times are seconds on the fleet's clock.

Name: &name {type: string, minLength: 1, maxLength: 200}
Time: &time {type: [number, "null"]}
ClockTime: &clock_time
  type: [number, string, "null"]
  description: Seconds, a time of day like "08:30", or a date and time as ISO 8601 has it.
Position: &position {type: array, items: {type: number}, minItems: 2, maxItems: 2}
Place: &place
  description: A vertex, a station or a group by its name, or a position [x, y].
  oneOf: [*name, *position]
Stop: &stop
  description: A place alone is a stop with nothing to do.
  oneOf:
    - *name
    - *position
    - type: object
      required: [goal]
      additionalProperties: false
      properties:
        goal: *place
        heading: {type: [number, "null"], description: Radians.}
        dwell: {type: number, minimum: 0, description: Seconds to stay.}
        cargo: {enum: ["", pick, drop]}
        wait: {type: boolean, description: The robot stays until a release.}
        timeout: {type: [number, "null"], description: Seconds after which that wait ends.}
        on_timeout: {enum: [fail, continue]}
        prompt: {type: string, description: "What it waits for, in words for the operator."}
        actions:
          type: array
          items:
            type: object
            required: [type]
            properties: {type: {type: string}, parameters: {type: object}}
Task:
  type: object
  required: [id, stops]
  additionalProperties: false
  properties: &task_keys
    id: *name
    stops: {type: array, items: *stop, minItems: 1, maxItems: 1000}
    robot: {type: string, description: "Without one, the fleet chooses."}
    at: *clock_time
    pin: {type: boolean, description: The robot stays at the last stop until its next task.}
    priority: &priority {type: integer, minimum: -1000000, maximum: 1000000}
    deadline: *clock_time
    requires: {type: array, items: *name}
    after: {type: array, items: *name, description: It begins only when these tasks are done.}
    every: {type: [number, "null"], description: Seconds between its runs.}
    until: *clock_time
    metadata: {type: object, description: "The client's own, which comes back in each report."}
  examples: [{id: order-17, stops: [{goal: shelf_a1, dwell: 3}, {goal: dock1}]}]
TaskChanges:
  type: object
  additionalProperties: false
  properties: *task_keys
  examples: [{priority: 2}]
Priority:
  type: object
  required: [priority]
  additionalProperties: false
  properties: {priority: *priority}
TaskReport:
  type: object
  required: [id, robot, status]
  properties:
    id: {type: string}
    robot: {type: string, description: Empty until one is chosen.}
    status: {enum: [queued, active, done, failed, cancelled]}
    stops_done: {type: integer}
    started: *time
    expected_finish: *time
    finished: *time
    waited: {type: number, description: Seconds that the robot has stood for others.}
    message: {type: string, description: "What it waits for, or why it ended undone."}
    cause: {type: string, description: "The same, for a program."}
    promised: *time
    deadline: *time
    late: {type: boolean, description: "It was done after its deadline, or is expected to be."}
    priority: {type: integer}
    metadata: {type: object}
    waiting_since: *time
    released: {type: boolean, description: "The wait has ended, and the robot has yet to leave."}
    runs: {type: integer, description: Of a task that recurs.}
TaskRecord:
  allOf:
    - $ref: "#/components/schemas/TaskReport"
    - type: object
      required: [number, submitted, order]
      properties:
        number: {type: integer, description: That of its first event.}
        submitted: {type: number}
        order: {type: [object, "null"], description: "The task itself, unless it is large."}
Tasks:
  type: object
  required: [tasks, next]
  properties:
    tasks: {type: array, items: {$ref: "#/components/schemas/TaskRecord"}}
    next: &next
      type: [integer, "null"]
      description: The `after` of the next page, or with `newest_first` its `before`.
Events:
  type: object
  required: [events, next]
  properties:
    next: *next
    events:
      type: array
      items:
        type: object
        required: [number, time, kind]
        properties: {number: {type: integer}, time: {type: number}, kind: {type: string}}

Lanes: &lanes
  type: object
  additionalProperties: false
  properties: &lane_keys
    vertices: {type: array, items: *name}
    edges: {type: array, items: {type: array, items: *name, minItems: 2, maxItems: 2}}
Opening:
  type: object
  additionalProperties: false
  properties: &opening_keys
    <<: *lane_keys
    polygon: {type: array, items: *position}
    owner: {type: string}
  examples: [{edges: [[middle1, shelf_a1]]}]
Closing:
  type: object
  additionalProperties: false
  properties:
    <<: *opening_keys
    until: *clock_time
    reason: {type: string}
  examples: [{edges: [[middle1, shelf_a1]]}]
Settings: &settings
  type: object
  additionalProperties: false
  properties: &setting_keys
    speed_limit: {type: [number, string, "null"]}
    patience: {type: [number, string, "null"]}
    stuck_after: {type: [number, string, "null"]}
    back_out_after: {type: [number, string, "null"]}
    blocked_for: {type: [number, string, "null"]}
SettingChanges:
  type: object
  additionalProperties: false
  properties:
    <<: *setting_keys
    robot: {type: string, description: For its speed_limit alone.}
  examples: [{patience: 120}]
NewMap:
  type: object
  additionalProperties: false
  properties:
    roadmap: {type: object, description: "As in a scenario. It can't name a file."}
  examples: [{}]
Fleet:
  type: object
  required: [paused, closed, robots, open_tasks, time, last_event]
  properties:
    paused: {type: boolean}
    evacuating: {type: boolean}
    settings: *settings
    closed: *lanes
    closures:
      type: array
      items:
        type: object
        properties:
          lanes: *lanes
          polygon: {type: array, items: *position}
          owner: {type: string}
          until: *time
          reason: {type: string}
          clear: {type: boolean, description: The last robot has left it.}
    gates:
      type: array
      description: The lifts and doors.
      items:
        type: object
        properties:
          name: {type: string}
          kind: {enum: [lift, door]}
          open: {type: boolean, description: "Wide open, for the fleet."}
          level: {type: string, description: "A door's, or where a lift was last seen."}
          robot: {type: string, description: For which it is asked.}
          fault: {type: string, description: Why robots don't use it.}
    blocked:
      type: array
      description: Where robots have met something in a lane.
      items:
        type: object
        properties:
          position: *position
          lane: {type: array, items: {type: string}}
          robot: {type: string}
          since: {type: number}
          until: {type: number}
          level: {type: string}
    robots: {type: integer}
    open_tasks: {type: integer}
    time: {type: number}
    last_event: {type: integer}
Robot:
  type: object
  required: [name, state, paused]
  properties:
    name: {type: string}
    state: {type: string}
    reason: {type: string}
    pose: {type: [array, "null"], items: {type: number}, description: "x, y and yaw."}
    level: {type: string, description: "That the pose is on, in a building."}
    goal:
      type: [object, "null"]
      properties: {vertex: {type: string}, x: {type: number}, "y": {type: number}}
    arrived: {type: boolean}
    remaining: {type: number, description: Metres.}
    delay: {type: [number, "null"], description: Seconds behind a plan for goals.}
    tracking_error: {type: [number, "null"]}
    expected_arrival: *time
    task: {type: string}
    waiting_for: {type: string}
    battery: {type: [number, "null"], description: From 0 to 1.}
    loaded: {type: boolean}
    paused: {type: boolean, description: "By itself, and not with the whole fleet."}
    warning: {type: string, description: What it reports that does not stop it.}
    speed_limit: {type: [number, "null"]}
    radius: {type: number}
    capabilities: {type: array, items: {type: string}}
Robots:
  type: object
  required: [robots, next]
  properties:
    robots: {type: array, items: {$ref: "#/components/schemas/Robot"}}
    next: {type: [string, "null"]}
NewRobot:
  type: object
  required: [name]
  properties: {name: *name, radius: {type: number}, speed: {type: number}, link: {type: string}}
Goals:
  type: object
  required: [goals]
  additionalProperties: false
  properties:
    goals:
      type: object
      description: By the robot's name. With null, it stays where it is.
      additionalProperties: {oneOf: [*stop, {type: "null"}]}
    closed: *lanes
    mode: {enum: [anytime, optimal]}
    objective: {enum: [sum-of-costs, makespan]}
    time_limit: {type: number, exclusiveMinimum: 0}
    margin: {type: number, minimum: 0}
    gap: {type: number, minimum: 0}
  examples: [{goals: {ant: pack1}}]
Verdict:
  type: object
  required: [request, status, message]
  properties:
    request: {type: string}
    status: &verdict {enum: [optimal, feasible, infeasible, timeout, cancelled]}
    message: {type: string}
Map:
  type: object
  anyOf: [{required: [vertices, edges]}, {required: [levels]}]
  properties:
    frame: {type: string}
    levels: {type: object, description: "In a building, the vertices, edges and obstacles of each."}
    lifts: {type: object}
    doors: {type: object}
    vertices: {type: object, additionalProperties: *position}
    edges: {type: array, items: {type: [array, object]}}
    obstacles: {type: array}
    zones: {type: object}
    stations: {type: object}
    groups: {type: object}
    chargers: {type: array, items: *name}
    parking: {type: array, items: *name}
    no_waiting: {type: array, items: *name}

Scenario:
  description: As a scenario file, with the roadmap inside. It can't name a file.
  type: object
  required: [roadmap, robots]
  properties: {roadmap: {type: object}, robots: {type: array, items: {type: object}}}
  examples:
    - roadmap: {vertices: {dock: [0, 0], hall: [4, 0]}, edges: [[dock, hall]]}
      robots: [{name: r1, start: dock, goal: hall, radius: 0.25, speed: 1.0}]
Plan:
  description: As a plan file.
  type: object
  required: [format, version, status, robots]
  properties: {status: *verdict, message: {type: string}, robots: {type: array}}

Done:
  type: object
  required: [event]
  properties: {event: {type: integer, description: The number of the last event after it.}}
Health:
  type: object
  required: [healthy, message]
  properties: {healthy: {type: boolean}, message: {type: string}}
Refusal:
  type: object
  required: [message]
  properties: {message: {type: string}}
