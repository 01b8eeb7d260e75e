# The random adaptive path of Negi et al. (2022): pass after pass over the high ground,
# each on a new random course, until the target is met. It runs on the ibf machine.
# Every key is in docs/recipe.md.

# A made-up error. For your own part, write: surface: {file: segment.dat}
surface:
  generated: {kind: random, size_mm: 64, period_mm: 22, rms_nm: 40, seed: 2}

# A hexagonal segment with a central obscuration.
aperture:
  shape: polygon
  sides: 6
  diameter_mm: 56
  holes: [{shape: circle, diameter_mm: 14}]

tool: {shape: gaussian, peak_nm_s: 6, sigma_mm: 2.5}

path:
  kind: adaptive
  step_mm: 2
  margin_mm: 4
  seed: 1
  area_pct: 40                # each pass keeps to the highest 40 % of what is left
  target_rms_nm: 3
