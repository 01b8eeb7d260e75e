# A fluid-jet polisher whose pump has a variable-frequency drive, with a separate
# pressure transducer on the same RS-485 line. It shows the form: take every
# number from your own devices' manuals. Every key is in docs/profile.md.

name: jet2
process: jet

axes:
  x: {min_mm: -150, max_mm: 150, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}
  y: {min_mm: -150, max_mm: 150, speed_mm_s: 50, accel_mm_s2: 200, jerk_mm_s3: 5000}

motion:
  driver: modbus
  url: tcp://127.0.0.1:1502
  # homing: true

pump:
  url: rtu:///dev/serial/by-id/usb-rs485
  baud: 19200
  parity: even
  register_base: 40001        # the manual numbers holding registers from 40001
  check: {address: 49907, scale: 0.1, equals: 50}    # the motor's rated frequency
  transducer: {url: "rtu:///dev/serial/by-id/usb-rs485", unit: 2}
  setpoint_bar: 12
  max_bar: 16
  response_s: 0.5             # a motor is slower than a valve
  registers:
    control:
      address: 40001
      start:                  # each word is written once, then the status is awaited
        - {write: 0x047E, mask: 0x01, until: 0x01}
        - {write: 0x047F, mask: 0x07, until: 0x07}
      stop: 0x047E
      reset: 0x04FE
    demand: {address: 40002, scale: 0.0025, nominal: 41, max: 47, exponent: 2}    # Hz
    status: {address: 40004, fault_mask: 0x08}
    pressure: {address: 2, type: float32}            # in the transducer
    watchdog: {address: 43019, scale: 0.1}           # the drive's own link timeout
