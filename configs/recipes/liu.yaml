# The lens of Liu et al. (2015), for the afp machine. The paper gives neither the
# depth nor Preston's coefficient, so those two are ours.
surface: {uniform_nm: 50}
remove: []
aperture: {shape: circle, diameter_mm: 230}
part: {diameter_mm: 245, radius_mm: 214.148}
tool: {shape: pad, radius_mm: 15, spin_rpm: 214, preston_nm_mm: 0.0025}
path:
  kind: variable-spiral
  eta_mm2_min: 100
  inner_radius_mm: 2.5
  outer_radius_mm: 117.5
  revolution_rpm: 19
  step_mm: 2
solver: {method: nnls}
