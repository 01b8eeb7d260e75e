# A five-axis polisher: a spinning pad over a table that tilts (A) and turns (C).
# As it stands this drives `polishd sim`. Every key is in docs/profile.md.

name: afp1                    # its topics are polishd/afp1/...
process: afp

# Travel and limits, in the machine's own joints. C has no min_deg or max_deg: it is endless.
axes:
  x: {min_mm: -200, max_mm: 200, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}
  y: {min_mm: -200, max_mm: 200, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}
  z: {min_mm: -200, max_mm: 200, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}
  a: {min_deg: -60, max_deg: 60, speed_deg_s: 360, accel_deg_s2: 720, jerk_deg_s3: 10000}
  c: {speed_deg_s: 360, accel_deg_s2: 720, jerk_deg_s3: 10000}

path_tolerance_mm: 0.02       # how far a rounded corner may leave the path
max_dwell_error_pct: 2        # refuse a job that the machine cannot time this well

# Where the part's centre lies on the table, and how far the pad lifts from it.
part: {x_mm: 0, y_mm: 0, rotation_deg: 0, clearance_mm: 2}

# No real machine is moved until you have measured all six, with A and C at 0, and written them out.
# kinematics:
#   pivot_x_mm: 0             # the machine's X at the C axis
#   pivot_y_mm: 0             # its Y at the A axis
#   pivot_z_mm: 0             # its Z at the A axis, for a tool of no length
#   c_offset_mm: 0            # how far along +Y the C axis passes from the A axis
#   vertex_height_mm: 0       # the part's vertex above the A axis
#   tool_length_mm: 0

# A controller that implements the register map in docs/registers.md.
motion:
  driver: modbus
  url: tcp://127.0.0.1:1502
  spindle: {rpm: 200, max_rpm: 3000}    # rpm is for a job that names no speed
  # Check this one too, and write it out.
  # homing: false

# Places that the tool must never enter, and the longest that it may cut in one spot.
# keep_out:
#   - {name: clamp, x_mm: 90, y_mm: 0, radius_mm: 15}
# max_stand_s: 120

# Each blocks a start, and holds or faults a run.
# interlocks:
#   - name: coolant
#     action: hold
#     modbus: {url: "tcp://127.0.0.1:1504", table: discrete, address: 0}

mqtt: {listen: "127.0.0.1:1883"}    # the embedded broker; or {broker: "tcp://host:1883"}
http: {listen: "127.0.0.1:8080"}    # the operator's page

jobs_dir: jobs                # relative paths start at this file's folder
state_dir: state              # the journal of runs
