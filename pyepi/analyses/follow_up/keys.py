"""Every study has these marts. The keys that shape them are in `pyepi.study`."""

from pyepi.study import Study


class Keys(Study):
    def _features(self) -> set[str]:
        return {"follow_up"}
