# A fluid-jet polisher: an XY stage and a slurry pump, both on Modbus.
# As it stands this drives `polishd sim`. Every key is in docs/profile.md.

name: jet1                    # its topics are polishd/jet1/...
process: jet

# Travel and limits, in the machine's own coordinates.
axes:
  x: {min_mm: -150, max_mm: 150, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}
  y: {min_mm: -150, max_mm: 150, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}

path_tolerance_mm: 0.02       # how far a rounded corner may leave the path
max_dwell_error_pct: 2        # refuse a job that the stage cannot time this well

# Where the part's centre lies on the stage.
part: {x_mm: 0, y_mm: 0, rotation_deg: 0}

# A controller that implements the register map in docs/registers.md.
motion:
  driver: modbus
  url: tcp://127.0.0.1:1502
  # No real controller is moved until you have checked this and written it out.
  # homing: false

# Removal follows (pressure - threshold_bar) ^ exponent.
pump:
  url: tcp://127.0.0.1:1503
  setpoint_bar: 12
  max_bar: 16                 # above this the pump is stopped at once
  threshold_bar: 4
  exponent: 2.21
  # No real pump is started until its registers are written out. These are the
  # simulator's, a pressure controller; jet-vfd.yaml has a variable-frequency drive.
  # check: {table: input, address: 0, type: float32, equals: 25}    # any register of known value
  # registers:
  #   control: {address: 10, start: [{write: 1, mask: 1, until: 1}], stop: 0, reset: 2}
  #   heartbeat: {address: 11}
  #   demand: {address: 12, type: float32, nominal: 12, max: 15}
  #   status: {table: input, address: 10, fault_mask: 2}
  #   echo: {table: input, address: 11}
  #   pressure: {table: input, address: 12, type: float32}
  #   watchdog: {table: input, address: 14, scale: 0.001}

# Places that the tool must never enter, and the longest that it may cut in one spot.
# keep_out:
#   - {name: clamp, x_mm: 90, y_mm: 0, radius_mm: 15}
# max_stand_s: 120

# Each blocks a start, and holds or faults a run.
# interlocks:
#   - name: slurry level
#     action: hold
#     modbus: {url: "tcp://127.0.0.1:1504", table: discrete, address: 0}

mqtt: {listen: "127.0.0.1:1883"}    # the embedded broker; or {broker: "tcp://host:1883"}
http: {listen: "127.0.0.1:8080"}    # the operator's page

jobs_dir: jobs                # relative paths start at this file's folder
state_dir: state              # the journal of runs
