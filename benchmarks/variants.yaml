# One variant for each choice of each preprocessing step. docs/benchmarks.md has the command.
biosaur: {steps: {features: biosaur}}
picked: {steps: {features: openms}}
envelope: {steps: {precursors: envelope}}
no_precursors: {steps: {precursors: none}}
no_mass_range: {steps: {mass_range: none}}
no_ms1_steps: {steps: {precursors: none, mass_range: none}}
offset: {steps: {calibration: offset}}
no_calibration: {steps: {calibration: none}}
window_mower: {steps: {peak_filter: window_mower}}
no_peak_filter: {steps: {peak_filter: none}}
