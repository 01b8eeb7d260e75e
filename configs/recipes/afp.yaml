# A spinning pad takes an even layer off a concave lens, along a variable-pitch spiral,
# after Liu et al. (2015). Every key is in docs/recipe.md.

surface: {uniform_nm: 16}
remove: []                    # the depth itself counts
aperture: {shape: circle, diameter_mm: 80}
part: {diameter_mm: 100, radius_mm: 214.148}    # a positive radius is concave

# preston_nm_mm is the depth removed for each millimetre of sliding; measure it on your own glass.
tool: {shape: pad, radius_mm: 15, spin_rpm: 214, preston_nm_mm: 0.0025}

path:
  kind: variable-spiral
  eta_mm2_min: 320            # radial speed times radius, so equal areas get equal time
  inner_radius_mm: 8          # the radial speed is constant inside this
  outer_radius_mm: 48
  revolution_rpm: 19
  step_mm: 5
  chord_error_mm: 0.1
  # spin_ratios: [8.35, 8.71, 9.45, 9.95]    # spins the pad at whichever covers most evenly

solver: {method: nnls}
