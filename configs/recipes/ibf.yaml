# Ion-beam figuring of a small flat on a raster, after Wang et al. (2021).
# Every key is in docs/recipe.md.

# A made-up error. For your own part, write: surface: {file: lens.dat}
surface:
  generated: {kind: random, size_mm: 80, period_mm: 50, rms_nm: 33, seed: 1}

remove: [piston, tilt]        # alignment takes these up, so they are not polished out
aperture: {shape: circle, diameter_mm: 70}

# `polishd calibrate` fits these two figures to a spot from your own beam.
tool: {shape: gaussian, peak_nm_s: 3.357, sigma_mm: 6.68}

# A step of half of sigma or less leaves no ripple. A margin of two or three sigma keeps the edge from rolling.
path: {kind: raster, step_mm: 3, track_mm: 3, margin_mm: 15}

# The paper's method sets each node's dwell from the height at that node alone.
# For a real part use constrained, which leaves several times less, with max_time_s if time is short.
solver: {method: elementary}
