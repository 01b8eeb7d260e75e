asyncapi: 3.0.0
info:
  title: polishd
  version: "1"
  description: The MQTT 3.1.1 topics of one polishd daemon. mqtt.md explains them.
defaultContentType: application/json

servers:
  embedded:
    host: 127.0.0.1:1883
    protocol: mqtt
    protocolVersion: 3.1.1

channels:
  online:
    address: polishd/{name}/online
    parameters: {name: {$ref: "#/components/parameters/name"}}
    messages:
      online: {payload: {type: boolean, description: True once commands are heard. False on exit and as the will.}}
  state:
    address: polishd/{name}/state
    parameters: {name: {$ref: "#/components/parameters/name"}}
    messages:
      state: {payload: {$ref: "#/components/schemas/State"}}
  pass:
    address: polishd/{name}/pass
    parameters: {name: {$ref: "#/components/parameters/name"}}
    messages:
      pass: {payload: {$ref: "#/components/schemas/Pass"}}
  cmd:
    address: polishd/{name}/cmd
    parameters: {name: {$ref: "#/components/parameters/name"}}
    messages:
      command: {payload: {$ref: "#/components/schemas/Command"}}
      stop: {contentType: text/plain, payload: {type: string, enum: [abort, hold]}}
  ack:
    address: polishd/{name}/ack
    parameters: {name: {$ref: "#/components/parameters/name"}}
    messages:
      ack: {payload: {$ref: "#/components/schemas/Ack"}}

operations:
  online: {action: send, channel: {$ref: "#/channels/online"}, bindings: {mqtt: {qos: 1, retain: true}}}
  state: {action: send, channel: {$ref: "#/channels/state"}, bindings: {mqtt: {qos: 0, retain: true}}}
  pass: {action: send, channel: {$ref: "#/channels/pass"}, bindings: {mqtt: {qos: 2, retain: false}}}
  ack: {action: send, channel: {$ref: "#/channels/ack"}, bindings: {mqtt: {qos: 0, retain: false}}}
  cmd:
    action: receive
    channel: {$ref: "#/channels/cmd"}
    reply: {channel: {$ref: "#/channels/ack"}}

components:
  parameters:
    name: {description: The name in the machine's profile.}
  schemas:
    Command:
      type: object
      required: [command]
      additionalProperties: false
      properties:
        id: {type: string, maxLength: 128, description: Comes back in the answer. A repeated one has no second effect.}
        command: {type: string, enum: [load, start, hold, abort, resume, reset, discard, home, jog, origin, dry-run, ping]}
        expires_unix_s: {type: number, description: The command is refused after this time.}
        by: {type: string, description: Who sends it. Kept in the journal and not verified.}
        job: {type: string, description: For load. A name inside jobs_dir.}
        from_pass: {type: integer, description: For start and dry-run. Counted from 1.}
        from_cell: {type: integer, description: For start and dry-run. Counted from 1.}
        axis: {type: string, description: For jog.}
        distance: {type: number, description: For jog. In the unit of the axis.}
        x_mm: {type: number, description: For origin.}
        y_mm: {type: number, description: For origin.}
        rotation_deg: {type: number, description: For origin.}
        here: {type: boolean, description: For origin it takes x and y from where the tool stands. For home it says that a stage with no switches is on its origin mark.}
    Ack:
      type: object
      required: [id, ok, error]
      properties:
        id: {type: string}
        ok: {type: boolean, description: The command was accepted. The state shows its effect.}
        error: {type: string}
    Pass:
      type: object
      required: [pass, passes, event, planned_s, actual_s]
      properties:
        pass: {type: integer}
        passes: {type: integer}
        event: {type: string, enum: [started, finished]}
        planned_s: {type: number, description: Time with the process on.}
        actual_s: {type: number, description: Time with the process on.}
    State:
      type: object
      required: [instance, state, process, job, pass, passes, cell, cells, progress, x_mm, y_mm, feed_mm_s,
                 elapsed_s, remaining_s, seq, unix_s, cutting, homed, simulated, origin]
      properties:
        instance: {type: string, description: Changes when the daemon restarts.}
        state:
          type: string
          enum: [idle, ready, held, aborted, interrupted, complete, fault,
                 connecting, loading, starting, running, holding, aborting, stopping, faulting, homing, jogging, dry-running]
        process: {type: string, enum: [ibf, jet, afp]}
        job: {type: string}
        run: {type: string, description: The run's name in the history.}
        pass: {type: integer, description: Counted from 1. Zero without a job.}
        passes: {type: integer}
        cell: {type: integer, description: Counted from 1. Zero without a job.}
        cells: {type: integer}
        progress: {type: number, minimum: 0, maximum: 1}
        x_mm: {type: number, description: The tool point on the part.}
        y_mm: {type: number, description: The tool point on the part.}
        feed_mm_s: {type: number}
        elapsed_s: {type: number}
        remaining_s: {type: number}
        seq: {type: integer, description: Rises with every new state of one instance.}
        unix_s: {type: number}
        pressure_bar: {type: number}
        spin_rpm: {type: number}
        fault: {type: string}
        notice: {type: string}
        remedy: {type: string}
        uncertain_s: {type: number, description: Dwell counted as cut without evidence.}
        cutting: {type: boolean}
        homed: {type: boolean}
        simulated: {type: boolean}
        axes: {type: object, additionalProperties: {type: number}}
        origin: {$ref: "#/components/schemas/Placement"}
        interlocks: {type: array, items: {$ref: "#/components/schemas/Interlock"}}
        blocked: {type: object, additionalProperties: {type: string}, description: Why each command would be refused now.}
    Placement:
      type: object
      required: [x_mm, y_mm, rotation_deg]
      properties:
        x_mm: {type: number}
        y_mm: {type: number}
        rotation_deg: {type: number}
    Interlock:
      type: object
      required: [name, ok]
      properties:
        name: {type: string}
        ok: {type: boolean}
        cause: {type: string}
