"""Choice rules, and their calibration to known shares."""
