# The cut-off study of Negi et al. (2022), for the ibf machine. Neither its surface nor
# its tools are published, so made-up ones stand in. Try area_pct at 40, 60 and 80.
surface:
  generated: {kind: random, size_mm: 110, period_mm: 20, rms_nm: 100, seed: 1}
aperture: {shape: circle, diameter_mm: 100}
tool: {shape: gaussian, peak_nm_s: 4, sigma_mm: 2}
path: {kind: adaptive, step_mm: 1.5, margin_mm: 5, seed: 1, area_pct: 60, target_rms_nm: 3}
