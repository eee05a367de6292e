"""Every gauge method, by name. A new method is one module and one line here."""

from collections.abc import Mapping

from monitor.methods import clz, cmod
from monitor.methods.base import Method

METHODS: Mapping[str, Method] = {
    method.name: method
    for method in (
        clz.METHOD,
        cmod.METHOD,
    )
}
