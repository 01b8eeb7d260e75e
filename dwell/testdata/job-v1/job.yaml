version: 1
part:
  diameter_mm: 50
  radius_mm: -120.5
  conic: -1
spin_rpm: 300
