"""What a person runs: reading logs, the check, calibration and setup. No node imports these."""
