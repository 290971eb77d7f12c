import pytest

from nengo_binloc._kernels.threads import pipeline, spans


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_each_stage_of_a_pipeline_sees_every_item_in_order(threads):
    seen = [[], [], []]
    done = list(pipeline([stage.append for stage in seen], range(500), threads))
    assert [*seen, done] == [list(range(500))] * 4


@pytest.mark.parametrize("bad", [40, 41])
def test_a_failure_on_any_thread_stops_the_pipeline(bad):
    finished = []
    with pytest.raises(ZeroDivisionError):
        list(pipeline([lambda item: 1 / (item - bad), finished.append], range(500), 3))
    assert finished == list(range(len(finished)))
    assert bad - 3 <= len(finished) <= bad


def test_spans_cover_the_range_once():
    parts = spans(1000, 2, multiple=16, most=200)
    assert [i for start, stop in parts for i in range(start, stop)] == list(range(1000))
    assert all(start % 16 == 0 and stop - start <= 208 for start, stop in parts)
