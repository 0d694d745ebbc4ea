"""The keys for checks of the data and the results."""

from pyepi.study.core import Core


class QualityKeys(Core):
    pass
