"""From an unknown robot to its calibrated parameters: a drive, some questions, and the fit."""
