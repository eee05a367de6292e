"""One ordinary member for each method, in mm, N and MPa."""

from math import radians

from monitor.validation.flexure import BEAM
from monitor.validation.txdot_examples import APPENDIX_C

P8 = {"clz_depth": 54.0, "crack_angle": radians(41)}
GIRDER = {
    "width": 152.4,
    "effective_depth": 1700.0,
    "concrete_strength": 83.4,
    "stirrup_ratio": 0.0056,
    "prestress": 6.25,
    "shear_strength": 2.5e6,
    "stirrup_diameter": 12.7,
}
WALL = {
    "thickness": 300.0,
    "bar_diameter": 16.0,
    "bar_spacing": 100.0,
    "steel_ratio": 0.0134,
    "concrete_strength": 35.0,
    "yield_strength": 400.0,
}
MEMBERS = {
    "clz": P8 | {"shear_strength": 459e3},
    "cmod": BEAM,
    "continuum": APPENDIX_C,
    "continuum-calibrated": APPENDIX_C,
    "chart": {"stirrup_ratio": 0.003, "skin_ratio": 0.003},
    "girder": GIRDER,
    "wall": WALL,
}
