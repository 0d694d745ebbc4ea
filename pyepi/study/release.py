"""The keys for what may be published."""

from pyepi.study.core import Core


class ReleaseKeys(Core):
    pass
