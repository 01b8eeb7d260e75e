# An ion-beam figuring machine: an XY stage on a Grbl board, with a shutter.
# As it stands this drives `polishd sim`. Every key is in docs/profile.md.

name: ibf1                    # its topics are polishd/ibf1/...
process: ibf

# Travel and limits, in the machine's own coordinates. The firmware's speeds and
# accelerations ($110, $111, $120, $121) are checked against these on connecting.
axes:
  x: {min_mm: -150, max_mm: 150, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}
  y: {min_mm: -150, max_mm: 150, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}

path_tolerance_mm: 0.02       # how far a rounded corner may leave the path
max_dwell_error_pct: 2        # refuse a job that the stage cannot time this well

# Where the part's centre lies on the stage.
part: {x_mm: 0, y_mm: 0, rotation_deg: 0}

motion:
  driver: grbl
  port: sim-port              # `polishd sim` links this; a board is /dev/serial/by-id/...
  baud: 115200
  steps_per_mm: 800           # the firmware's $100 and $101
  # No real board is moved until you have checked these two and written them out.
  # gate: laser               # the shutter follows the spindle output; none if there is no shutter
  # homing: false             # true if the stage has homing switches

# With gate: none the beam waits here, well off the part.
# park: {x_mm: 140, y_mm: 140}

# Places that the tool must never enter, and the longest that it may cut in one spot.
# keep_out:
#   - {name: clamp, x_mm: 90, y_mm: 0, radius_mm: 15}
# max_stand_s: 120

# Each blocks a start, and holds or faults a run.
# interlocks:
#   - {name: door, pin: D, action: hold}
#   - name: vacuum
#     max: 0.05
#     only_cutting: true
#     modbus: {url: "tcp://127.0.0.1:1504", table: input, address: 0, type: float32}

mqtt: {listen: "127.0.0.1:1883"}    # the embedded broker; or {broker: "tcp://host:1883"}
http: {listen: "127.0.0.1:8080"}    # the operator's page

jobs_dir: jobs                # relative paths start at this file's folder
state_dir: state              # the journal of runs
