# The simulated freeform of Zhu and Beaucamp (2019), for the jet machine.
# Set the method to vrr (without terms) or zernike for the other two results.
surface:
  generated: {kind: bisinusoid, size_mm: 20, period_mm: 5, amplitude_nm: 100, mean_nm: 700}
remove: []
aperture: {shape: circle, diameter_mm: 12.5}
tool: {shape: gaussian, peak_nm_s: 30, sigma_mm: 0.7071}
path: {kind: raster, step_mm: 0.2, track_mm: 0.05, margin_mm: 3}
solver: {method: zernike-de, terms: 200}
