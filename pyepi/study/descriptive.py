"""The keys for model-free estimates and standardisation."""

from pyepi.study.core import Core


class DescriptiveKeys(Core):
    pass
