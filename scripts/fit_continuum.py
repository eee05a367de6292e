"""Refit `continuum-calibrated`, and print the two constants of monitor/methods/calibrated.py.

`capwatch validate calibrated` judges the fit on specimens and programmes left out.
"""

from monitor.validation.fitting import fit, margin_pts

if __name__ == "__main__":
    terms = ", ".join(f"{name}={value:.4f}" for name, value in fit()._asdict().items())
    print(f"FITTED = Correction({terms})\nMARGIN_PTS = {margin_pts():.1f}")
