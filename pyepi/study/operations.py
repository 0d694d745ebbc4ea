"""The keys for running a study."""

from pyepi.study.core import Core


class OperationKeys(Core):
    pass
