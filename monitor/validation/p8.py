"""Specimen P8, a full-scale deep beam loaded to failure: its east shear span.

Figures from the text of Mihaylov, Fathalla and Trandafir, "Rapid crack-based assessment of deep beams
based on a single crack measurement", section 2.2 and Table 1. Other stages appear only in its plots.
"""

CLZ_DEPTH_MM = 54.0
CRACK_ANGLE_DEG = 41.0

#: The shear at each stage, as a percentage of the strength.
LOADS_PCT = (65.4, 98.1, 100.0)
#: The vertical displacement at the edge of the critical loading zone at each stage.
DISPLACEMENTS_MM = (0.23, 0.84, 1.40)
