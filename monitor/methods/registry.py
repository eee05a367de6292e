"""Every gauge method, by name. A new method is one module and one line here."""

from collections.abc import Mapping

from monitor.methods import calibrated, chart, clz, cmod, continuum, girder, wall
from monitor.methods.base import Method

METHODS: Mapping[str, Method] = {
    method.name: method
    for method in (
        clz.METHOD,
        cmod.METHOD,
        continuum.METHOD,
        calibrated.METHOD,
        chart.METHOD,
        girder.METHOD,
        wall.METHOD,
    )
}
