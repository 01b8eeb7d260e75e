# A fluid jet cuts a shallow bi-sinusoid, with smooth Zernike dwell, after Zhu and Beaucamp (2019).
# Every key is in docs/recipe.md.

# The depth to cut. For a measured part, write: surface: {file: part.dat}
surface:
  generated: {kind: bisinusoid, size_mm: 20, period_mm: 5, amplitude_nm: 20, mean_nm: 100}

remove: []                    # the depth itself counts; [piston, tilt] would leave those free
aperture: {shape: circle, diameter_mm: 12.5}

# At the profile's setpoint pressure. For a measured spot, write: tool: {file: spot.csv}
tool: {shape: gaussian, peak_nm_s: 30, sigma_mm: 0.7071}

path: {kind: raster, step_mm: 0.4, track_mm: 0.4, margin_mm: 2.4}

# zernike-de is the paper's own search; constrained suits any surface.
solver: {method: zernike, terms: 200}
