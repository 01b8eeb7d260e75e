# The first experiment of Wang et al. (2021), for the ibf machine. Its map is not
# published, so a smooth made-up one stands in, with the same 33 nm RMS in the aperture.
surface:
  generated: {kind: random, size_mm: 124, period_mm: 120, rms_nm: 64, seed: 1}
aperture: {shape: circle, diameter_mm: 120}
tool: {shape: gaussian, peak_nm_s: 3.357, sigma_mm: 6.68}
path: {kind: raster, step_mm: 1.5, track_mm: 3, margin_mm: 18}
solver: {method: elementary}
