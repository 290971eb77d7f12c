import numpy as np

from nengo_binloc.plotting.confusion import draw_confusion
from nengo_binloc.plotting.figures import new_figure


def test_each_column_is_shares_of_all_its_trials_answered_or_not():
    _, axes = new_figure()
    mesh = draw_confusion(axes, [0, 0, 0, 0, 10], [1, -2, 9, np.nan, 10], 10, "azimuth")
    assert mesh.get_array().tolist() == [[50, 0], [25, 100]]
    assert "no answer in 1 of 5" in axes.get_xlabel()
