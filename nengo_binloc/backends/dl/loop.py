"""NengoDL's loop over time steps, in a form that XLA can compile and differentiate.

NengoDL's own keeps probes in arrays that grow, and writes a last step under a condition. XLA needs
every array's length, and the most steps that the loop can take.
"""

from typing import Any

from nengo_binloc.backends.dl.compat import nengo_dl, tf


def build_loop(graph: Any, progress: Any) -> tuple[Any, dict[Any, Any], Any, Any]:
    """Takes the place of ``TensorGraph._build_loop``.

    XLA compiles it again for each number of steps. If the model has ``most_steps``, it is compiled
    once for all numbers up to that, and each probe then gives so many rows.
    """
    model, steps = graph.model, graph.steps_to_run
    most, variables = getattr(model, "most_steps", steps), [graph.saved_state, graph.base_params]
    whole = [nengo_dl.config.get_setting(model, "keep_history", True, p) for p in model.probes]

    def advance(step: Any, records: list[Any], values: list[list[Any]]) -> Any:
        named = zip(variables, values, strict=True)
        graph._fill_bases(*(dict(zip(keys, own, strict=True)) for keys, own in named))

        def record(probed: list[Any], at: Any) -> None:
            for number, value in enumerate(probed):
                records[number] = records[number].write(at if whole[number] else 0, value)

        step = graph._build_inner_loop(step, record, progress)
        return step, records, [[graph.signals.bases[key] for key in keys] for keys in variables]

    empty = [tf.TensorArray(graph.dtype, most if keeps else 1) for keeps in whole]
    done, records, (state, parameters) = tf.while_loop(
        lambda step, *_: step < steps,
        advance,
        (tf.constant(0), empty, [list(each.values()) for each in variables]),
        parallel_iterations=1,
        maximum_iterations=most,
    )
    outputs = {}
    for probe, rows in zip(model.probes, (each.stack() for each in records), strict=True):
        batched = model.sig[probe]["in"].minibatched
        outputs[probe] = tf.experimental.numpy.swapaxes(rows, 0, 1) if batched else rows[None]
    return tf.fill([graph.minibatch_size], done), outputs, state, parameters
