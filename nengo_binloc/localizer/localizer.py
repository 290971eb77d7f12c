"""The localizer: a model, tuned to a head or trained, on a back end."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.checks import check_rate
from nengo_binloc.acoustics.head import Head, is_array
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.yaw_log import YawLog
from nengo_binloc.backends.protocol import Backend
from nengo_binloc.backends.registry import get_backend
from nengo_binloc.diagnosis.claim import Claim
from nengo_binloc.diagnosis.findings import Finding
from nengo_binloc.errors import InputError, SettingsError
from nengo_binloc.io.audio.channels import ALL_CHANNELS, Wanted, wanted
from nengo_binloc.io.audio.joined import Joined
from nengo_binloc.io.audio.recording import Recording, open_recording
from nengo_binloc.io.heads.load import built_in_pair, is_auto, load_head
from nengo_binloc.io.ros.bag import NO_TOPIC
from nengo_binloc.io.tables.yaw import Yaw, open_yaw
from nengo_binloc.localizer import lessons, registry, saved, tuning
from nengo_binloc.localizer.auto_head import AutoTracker, HeadChooser
from nengo_binloc.localizer.batch_runner import BatchRunner, ProgressOf
from nengo_binloc.localizer.events import PAUSE
from nengo_binloc.localizer.results import Reporter, Result
from nengo_binloc.localizer.spikes import Spikes, record_spikes
from nengo_binloc.localizer.spin import lessons_in
from nengo_binloc.localizer.tracker import EventTracker, Tracker
from nengo_binloc.pipeline.listener import Listener, claim_of
from nengo_binloc.readout.array.array_model import channels_of
from nengo_binloc.readout.model import Model
from nengo_binloc.readout.request import Ignored, Request, Sources
from nengo_binloc.spiking.hearing import HearingNetwork

if TYPE_CHECKING:
    from nengo_binloc.localizer.separating import Separated

Audio = PathLike | ArrayLike | Sound | Recording
_Recipe = tuple[
    Any, int | None, PathLike | None
]  # a model, its channels and its gate, for any head


class Localizer:
    """Finds the directions of sound sources in recordings, with a spiking network.

    A localizer is a model that is tuned to a head, or trained on labelled recordings, together with
    the back end that simulates it. Use `locate` for a whole recording, `track` for sources that
    move, and `tracker` for live sound. A localizer can be pickled and copied.

    Parameters
    ----------
    head
        The head or the microphones that made the recordings: a `Head`, or anything that `load_head`
        takes. The duplex models and a model of your own also take a `MicrophoneArray`. Given a list
        of two-eared heads, the model holds them all, and each `Source` names the one that fitted
        best. With ``"auto"``, each recording or stream is heard with bare microphones at the
        spacing that its echoes show, or with the built-in head if it shows a head.
    model
        One of the following.

        - The name of a built-in model: ``"duplex"``, ``"duplex-light"``, ``"spacemap-gated"``,
          ``"spacemap"``, ``"spacemap-small"``, ``"spacemap-tiny"``, ``"synchrony"``,
          ``"synchrony-ideal"`` or ``"midbrain"``.
        - A model's parameters, such as a `DuplexParams`.
        - The path of a saved model, in which case ``head`` is not used.
        - A `Model` of your own: its class, an instance, its parameters, ``"package.module:Class"``,
          or the name of its entry point.
    backend
        The simulator: ``"native"``, ``"nengo"``, ``"nengo-dl"``, ``"loihi"``, or a `Backend`. A
        device may follow the name, as in ``"nengo-dl:cpu"``.
    seed
        The seed of the neurons' noise.
    channels
        The number of cochlear frequency channels, in place of the model's own.
    gate
        For the duplex models or ``spacemap-gated``, a file that ``binloc train-gate`` has written
        for that model. It replaces the built-in gate, the trained network that decides what to
        listen to, and is saved with the model.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("kemar")
    >>> ears = binloc.render(binloc.white_noise(0.2, 44100), head, azimuth=40, elevation=10)
    >>> [source] = binloc.Localizer(head).locate(ears).sources
    >>> round(source.azimuth), round(source.elevation)
    (40, 10)
    """

    def __init__(
        self,
        head: PathLike | Head | Sequence[PathLike | Head] = "kemar",
        model: Any = "duplex",
        backend: str | Backend = "native",
        seed: int = 0,
        channels: int | None = None,
        *,
        gate: PathLike | None = None,
    ) -> None:
        self.backend, self.seed = get_backend(backend), _checked(seed)
        self._heads: saved.HeadSizes = []
        self._auto: _Recipe | None = None
        tuned_to: Head | None = None
        if isinstance(model, Model):
            self.model = model
        elif isinstance(model, saved.Saved):
            self.model, self._heads, _ = model
        elif registry.names_a_file(model):
            self.model, self._heads, _ = saved.load_model(model)
            if channels not in (None, len(self.model.frequencies)):
                raise InputError(f"{model} has its channels already. Leave out --channels.")
        else:
            kind, params = tuning.choose(model, channels)
            specs = list(head) if isinstance(head, list | tuple) and head else [head]
            if len(specs) == 1 and is_auto(specs[0]):
                self._auto, specs = (model, channels, gate), ["kemar"]
            heads = [load_head(cast(Any, each)) for each in specs]
            tuned_to = None if heads[1:] else heads[0]
            self.model = tuning.tune(kind, params, heads)
            self._heads = [(each.name, len(each)) for each in heads if not is_array(each)]
        if gate is not None:
            self.model = self.model.with_gate(gate)
        if tuned_to is None and len(self._heads) == 1:  # a saved model keeps only its head's name
            tuned_to = built_in_pair(self._heads[0][0])
        self._claim = claim_of(self.model, tuned_to)
        self._copy: HearingNetwork | None = None
        self._runner = self._new_runner()

    def _new_runner(self) -> BatchRunner:
        reporter = Reporter(self.model.directions, self._head_names)
        return BatchRunner(self.model, self.backend, self.seed, reporter, self._claim)

    def _claiming(self, claim: Claim) -> Self:
        self._claim = claim
        self._runner = self._new_runner()
        return self

    def _with_head(self, head: Head, claim: Claim) -> "Localizer":
        """What the head ``auto`` becomes for one recording or stream."""
        model, channels, gate = cast(_Recipe, self._auto)
        return Localizer(head, model, self.backend, self.seed, channels, gate=gate)._claiming(claim)

    def _check_head_is_fixed(self) -> None:
        if self._auto is not None:
            load_head("auto")  # which says why not

    @classmethod
    def train(
        cls,
        labels: lessons.Labels | Sound | Recording,
        model: Any = "duplex",
        backend: str | Backend = "native",
        seed: int = 0,
        channels: int | None = None,
        *,
        pair: Sequence[int] | None = None,
        progress: tuning.Progress | None = None,
        yaw: Yaw | None = None,
        source_azimuth: float = 0.0,
        yaw_start: float | None = None,
    ) -> Self:
        """Learn directions from labelled recordings, for a head whose responses are not known.

        Broadband sounds teach best, and at least two directions are needed. The ``synchrony-ideal``
        and ``midbrain`` models cannot be trained. From recordings with more than two channels, it
        learns a microphone array.

        Parameters
        ----------
        labels
            The path of a table with the columns ``file``, ``azimuth`` and optionally ``elevation``,
            in degrees; or such rows themselves, each with a path or a `Sound`. With ``yaw``, it is
            instead one file or `Sound`, recorded while the head turned slowly in front of a
            loudspeaker.
        model
            The model to train: a name, parameters or a class, as for `Localizer`.
        backend
            The simulator, as for `Localizer`.
        seed
            The seed of the neurons' noise.
        channels
            The number of cochlear frequency channels, in place of the model's own.
        pair
            The left and the right channel, counted from 0, to learn from those two alone.
        progress
            A function that is called with the fraction of the work that is done, from 0 to 1.
        yaw
            The head's heading during the turn, as for `locate`.
        source_azimuth
            With ``yaw``, the loudspeaker's azimuth at a yaw of 0, in degrees.
        yaw_start
            The time in the yaw log at which the recording starts, in seconds.

        Returns
        -------
        localizer :
            A localizer for the directions that it was taught.

        Examples
        --------
        >>> import nengo_binloc as binloc
        >>> head, noise = binloc.load_head("mics:0.15"), binloc.white_noise(0.3, 44100)
        >>> rows = [(binloc.render(noise, head, angle), angle) for angle in (-60, -30, 0, 30, 60)]
        >>> localizer = binloc.Localizer.train(rows, "duplex-light")
        >>> talker = binloc.render(binloc.speech_like(0.4, 44100), head, azimuth=30)
        >>> round(localizer.locate(talker).sources[0].lateral, -1)
        30.0
        """
        kind, params = tuning.choose(model, channels)
        runner, rows = get_backend(backend), cast(Any, labels)
        if log := _log(yaw, yaw_start):
            spin = open_recording(
                rows, pair=ALL_CHANNELS if pair is None else pair, yaw_topic=NO_TOPIC
            )
            rows, pair = lessons_in(spin, log, source_azimuth), None
        elif source_azimuth or isinstance(labels, Sound | Recording):
            raise InputError("Learning from one recording needs the head's heading. Give the yaw.")
        examples = lessons.read_examples(rows, pair)
        learned = tuning.learn(kind, params, examples, runner, _checked(seed), progress)
        return cls(model=learned, backend=runner, seed=seed)

    @classmethod
    def load(cls, path: PathLike, backend: str | Backend = "native", *, model: Any = None) -> Self:
        """Open a model that `save` wrote. The file never causes code to be imported or run.

        Parameters
        ----------
        path
            The saved file.
        backend
            The simulator, as for `Localizer`.
        model
            The class of the saved model, if that is a `Model` of your own which is neither defined
            already nor an entry point.

        Returns
        -------
        localizer :
            A localizer with the saved model and seed.

        Examples
        --------
        >>> import nengo_binloc as binloc
        >>> binloc.Localizer("mics:0.15", "duplex-light").save("robot.binloc")
        >>> binloc.Localizer.load("robot.binloc").model.name
        'duplex-light'
        """
        given = isinstance(model, type) and registry.checked(model, model.__name__)
        kind = given or (None if model is None else tuning.choose(model, None)[0])
        found = saved.load_model(path, kind)
        return cls(model=found, backend=backend, seed=found.seed)

    @classmethod
    def _restored(
        cls,
        model: Model,
        heads: saved.HeadSizes,
        seed: int,
        backend: str | Backend,
        claim: Claim | None = None,
        auto: _Recipe | None = None,
    ) -> Self:
        localizer = cls(model=saved.Saved(model, heads, seed), backend=backend, seed=seed)
        localizer._auto = auto
        return localizer._claiming(claim or localizer._claim)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle or a copy leaves out the simulators, which are built again when needed."""
        own = self.model, self._heads, self.seed, self.backend, self._claim, self._auto
        return self._restored, own

    def save(self, path: PathLike) -> None:
        """Write the model and the seed to the file ``path``, which appears whole or not at all."""
        self._check_head_is_fixed()
        saved.save_model(path, self.model, self._heads, self.seed)

    def export(
        self,
        folder: PathLike,
        to: str,
        *,
        window: float | None = None,
        hop: float | None = None,
        dt: float | None = None,
        voice: bool = False,
    ) -> None:
        """Write a model that has a map of direction neurons in a form for other hardware.

        Parameters
        ----------
        folder
            The folder for the files, among which ``export.json`` describes the export. It is made
            if it is missing. Only the unedited files of an earlier export are replaced. The files
            are under the MIT-0 licence.
        to
            ``"c"`` for a C99 library, or ``"nir"`` for a graph in the Neuromorphic Intermediate
            Representation (NIR), which needs the ``nir`` extra.
        window
            For C, the length of sound behind each answer, in seconds; by default 0.2.
        hop
            For C, the time between two answers, in seconds; by default half a window.
        dt
            For NIR, the time step in seconds that the importing tool takes for each of the graph's
            steps, if that cannot be the step's own length. snnTorch needs 1e-4.
        voice
            Whether the export hears speech alone. Of the maps, ``spacemap-gated`` can.

        Examples
        --------
        >>> from pathlib import Path
        >>> import nengo_binloc as binloc
        >>> binloc.Localizer("mics:0.15", "spacemap-tiny").export("firmware", to="c")
        >>> Path("firmware/export.json").exists()
        True
        """
        from nengo_binloc.localizer import exporting

        self._check_head_is_fixed()
        heads = [name for name, _ in self._heads]
        exporting.export(self.model, heads, self.seed, folder, to, window, hop, dt, voice)

    def nir_input(
        self, sound: Audio, rate: float | None = None, *, pair: Sequence[int] | None = None
    ) -> np.ndarray:
        """Encode a sound as the input spikes of the NIR graph that `export` writes.

        Parameters
        ----------
        sound
            A file, a `Sound`, or an array of shape (samples, 2).
        rate
            The sample rate of an array, in Hz. Files and `Sound` objects carry their own.
        pair
            The left and the right channel, counted from 0, for two ears among more channels.

        Returns
        -------
        spikes :
            Each input's number of spikes, of shape (steps, inputs). A step is 4 ms for
            ``spacemap-gated``. For the other maps it is one sample, and has at most one spike.
        """
        from nengo_binloc.localizer import exporting

        return exporting.nir_input(
            self.model, self.seed, open_recording(sound, rate, self._channels(pair))
        )

    @property
    def network(self) -> HearingNetwork:
        """The model's network, to inspect or to simulate yourself.

        Connect a sound to ``network.ears``, and simulate it with ``dt=network.dt``. It is a copy:
        changing it does not affect `locate`.
        """
        if self._copy is None:
            self._copy = self.model.network(self.seed)
        return self._copy

    @property
    def directions(self) -> np.ndarray:
        """The model's directions, of shape (directions, 2): azimuth and elevation in degrees."""
        return self.model.directions.copy()

    @property
    def names_heads(self) -> bool:
        """Whether the model has several heads or chooses one, so that each `Source` names it."""
        return len(self._heads) > 1 or self._auto is not None or self._claim.estimate is not None

    @property
    def placement(self) -> dict[str, str]:
        """Where the back end runs each population, in words, by the population's label."""
        self._runner.listener(math.inf, Request())  # which builds any second stage
        return self._runner.session.placement | self._runner.stages.placement

    def locate(
        self,
        samples: Audio,
        rate: float | None = None,
        *,
        sources: Sources = 1,
        pair: Sequence[int] | None = None,
        progress: tuning.Progress | None = None,
        yaw: Yaw | None = None,
        voice: bool = False,
        as_recorded: bool = False,
        yaw_start: float | None = None,
        audio_topic: str | None = None,
        yaw_topic: str | None = None,
        ignore: Ignored = (),
        skew: float = 0.0,
        join: bool = False,
    ) -> Result:
        """Find the sources in a whole recording, during which they are taken to stand still.

        A file is read in blocks, so memory does not grow with its length.

        Parameters
        ----------
        samples
            An audio file, a video, a ROS bag, a `Sound`, or an array of shape (samples, 2) with the
            left ear first. For a microphone array, it has that array's channels.
        rate
            The sample rate of an array, in Hz. Files and `Sound` objects carry their own.
        sources
            The largest number of sources to report, or ``"auto"`` for as many as are heard, up to
            five.
        pair
            The left and the right channel, counted from 0, for two ears among more channels.
        progress
            A function that is called with the fraction of the work that is done, from 0 to 1.
        yaw
            The heading of a head that turns, which lets it tell front from back. Give the path of a
            table with the columns ``time`` (seconds) and ``yaw`` (degrees, positive to the left),
            or such rows themselves.
        voice
            Whether to report only speech. Only the duplex models can.
        as_recorded
            Whether to take the channels and the head as they are. A microphone that seems weak or
            reversed in polarity is then not compensated, and the head is not doubted.
        yaw_start
            The time in the yaw log at which the recording starts, in seconds.
        audio_topic
            The topic that holds a ROS bag's sound, if it has several.
        yaw_topic
            The topic that holds a ROS bag's yaw, if it has several, or ``"none"`` to ignore turns.
        ignore
            Directions from which nothing is reported, relative to the head. Each is an azimuth, or
            an (azimuth, width) in degrees; the width is by default 30.
        skew
            The time by which the second channel is late, in seconds, which is undone. It may be
            negative, and up to 0.25 s. `check` measures it.
        join
            Whether ``samples`` is a list of files that are the channels of one recording, in order.

        Returns
        -------
        result :
            The sources, and the evidence for each direction.

        Raises
        ------
        InputError
            If the recording cannot be used, for instance because it has one channel.

        Examples
        --------
        >>> import nengo_binloc as binloc
        >>> head = binloc.load_head("mics:0.15")
        >>> ears = binloc.render(binloc.speech_like(0.5, 44100), head, azimuth=-20, snr=20)
        >>> result = binloc.Localizer(head, "duplex-light").locate(ears.samples, ears.rate)
        >>> [round(source.lateral, -1) for source in result.sources]
        [-20.0]
        """
        samples = Joined.of(samples) if join else samples
        recording = _opened(
            samples, rate, self._channels(pair), _log(yaw, yaw_start), audio_topic, yaw_topic
        )
        request = Request(sources, voice, as_recorded, ignore=ignore, skew=skew)
        return chosen_for(self, recording, request)._runner.locate(recording, request, progress)

    def locate_many(
        self,
        recordings: Iterable[Audio],
        *,
        sources: Sources = 1,
        progress: tuning.Progress | None = None,
        voice: bool = False,
        as_recorded: bool = False,
        ignore: Ignored = (),
        skew: float = 0.0,
    ) -> list[Result]:
        """Find the sources in each of several recordings, as `locate` does.

        Short recordings run side by side: one on each core with the native back end, and as a
        minibatch with NengoDL.

        Parameters
        ----------
        recordings
            Files or `Sound` objects, each with two channels, or with those of the array.
        sources
            The largest number of sources to report, or ``"auto"`` for as many as are heard, up to
            five.
        progress
            A function that is called with the fraction of a recording that is done, from 0 to 1.
        voice
            Whether to report only speech. Only the duplex models can.
        as_recorded
            Whether to take the channels and the head as they are. A microphone that seems weak or
            reversed in polarity is then not compensated, and the head is not doubted.
        ignore
            Directions from which nothing is reported, as for `locate`.
        skew
            The time by which the second channel is late, in seconds, which is undone.

        Returns
        -------
        results :
            A result for each recording, in the same order.
        """
        opened = [open_recording(each, pair=self._channels()) for each in recordings]
        results, request = [], Request(sources, voice, as_recorded, ignore=ignore, skew=skew)
        for found in locate_each(self, opened, request, lambda _: nullcontext(progress)):
            if isinstance(found, InputError):
                raise found
            results.append(found)
        return results

    def features(self, samples: Audio, rate: float | None = None) -> np.ndarray:
        """Return the features, summed over a recording, from which the model finds the direction.

        Parameters
        ----------
        samples
            A file, a `Sound`, or an array of shape (samples, 2).
        rate
            The sample rate of an array, in Hz. Files and `Sound` objects carry their own.

        Returns
        -------
        features :
            An array of shape (channels, features). Its layout depends on the model, and may change
            between releases.
        """
        return self._runner.features(open_recording(samples, rate, self._channels())).astype(float)

    def spikes(
        self, sound: Audio, rate: float | None = None, *, pair: Sequence[int] | None = None
    ) -> dict[str, Spikes]:
        """Simulate the model for a sound, and record the spikes of every population.

        All spikes are kept in memory, at 12 bytes each, so use a short sound.

        Parameters
        ----------
        sound
            A file, a `Sound`, or an array of shape (samples, 2).
        rate
            The sample rate of an array, in Hz. Files and `Sound` objects carry their own.
        pair
            The left and the right channel, counted from 0, for two ears among more channels.

        Returns
        -------
        spikes :
            The `Spikes` of each population, by its label.

        Examples
        --------
        >>> import nengo_binloc as binloc
        >>> head = binloc.load_head("mics:0.15")
        >>> ears = binloc.render(binloc.white_noise(0.05, 44100), head, azimuth=40)
        >>> spikes = binloc.Localizer(head, channels=8).spikes(ears)
        >>> spikes["time encoders"].size  # one for each ear and channel
        16
        """
        recording = open_recording(sound, rate, self._channels(pair))
        return record_spikes(self.model, self.backend, self.seed, recording)

    def tracker(
        self,
        rate: float,
        window: float = 0.2,
        hop: float | None = None,
        *,
        sources: Sources = 1,
        yaw: Yaw | None = None,
        voice: bool = False,
        as_recorded: bool = False,
        smoothing: bool = True,
        events: bool = False,
        yaw_start: float | None = None,
        ignore: Ignored = (),
        skew: float = 0.0,
        pause: float | None = None,
    ) -> Tracker:
        """Make a `Tracker`, which follows sources through sound that arrives in blocks.

        Parameters
        ----------
        rate
            The stream's sample rate, in Hz.
        window
            The length of sound behind each answer, in seconds, from 0.02 to 60.
        hop
            The time from one window to the next, in seconds, from 0.01 to 60; by default half a
            window.
        sources
            The largest number of sources to report, or ``"auto"`` for as many as are heard, up to
            five.
        yaw
            A log of the head's heading, as for `locate`. Give a heading that is not known in
            advance to `Tracker.feed` instead.
        voice
            Whether to report only speech. Only the duplex models can.
        as_recorded
            Whether to take the channels and the head as they are. A microphone that seems weak or
            reversed in polarity is then not compensated, and the head is not doubted.
        smoothing
            Whether each answer also draws on earlier windows, through the tracking filter. Without
            it, each window is answered from its own sound alone.
        events
            Whether to give an `Event` for each period in which a source sounds, in place of a
            `Result` for each window.
        yaw_start
            The time in the yaw log at which the stream starts, in seconds.
        ignore
            Directions from which nothing is reported, as for `locate`.
        skew
            The time by which the second channel is late, in seconds, which is undone.
        pause
            With ``events``, the silence that ends one, in seconds; by default 1.

        Returns
        -------
        tracker :
            A tracker at the start of its stream, with a simulator of its own.
        """
        log, rate = _log(yaw, yaw_start), check_rate(rate, "The stream")
        request = Request(sources, voice, as_recorded, smoothing, ignore, skew)

        def start(localizer: Localizer) -> Tracker:
            listener = localizer._runner.listener(rate, request)
            return localizer._tracker(listener, rate, window, hop, log, _pause(events, pause))

        if self._auto is None:
            return start(self)
        start(self).finish()  # which refuses bad settings now
        return AutoTracker(lambda *own: start(self._with_head(*own)), rate, skew, log is not None)

    def track(
        self,
        samples: Audio,
        rate: float | None = None,
        window: float = 0.2,
        hop: float | None = None,
        *,
        sources: Sources = 1,
        pair: Sequence[int] | None = None,
        yaw: Yaw | None = None,
        voice: bool = False,
        as_recorded: bool = False,
        smoothing: bool = True,
        events: bool = False,
        yaw_start: float | None = None,
        audio_topic: str | None = None,
        yaw_topic: str | None = None,
        ignore: Ignored = (),
        skew: float = 0.0,
        pause: float | None = None,
        join: bool = False,
    ) -> Iterator[Any]:
        """Follow the sources through a recording, one window at a time.

        The parameters ``rate``, ``sources``, ``pair``, ``yaw``, ``voice``, ``as_recorded``,
        ``yaw_start``, ``audio_topic``, ``yaw_topic``, ``ignore`` and ``skew`` are those of
        `locate`.

        Parameters
        ----------
        samples
            An audio file, a video, a ROS bag, a `Sound`, or an array of shape (samples, 2) with the
            left ear first. For a microphone array, it has that array's channels.
        window
            The length of sound behind each answer, in seconds, from 0.02 to 60.
        hop
            The time from one window to the next, in seconds, from 0.01 to 60; by default half a
            window.
        smoothing
            Whether each answer also draws on earlier windows, through the tracking filter. Without
            it, each window is answered from its own sound alone.
        events
            Whether to give an `Event` for each period in which a source sounds, in place of a
            `Result` for each window.
        pause
            With ``events``, the silence that ends one, in seconds; by default 1.
        join
            Whether ``samples`` is a list of files that are the channels of one recording, in order.

        Yields
        ------
        result :
            A `Result` for each window, in order of time; or with ``events``, each `Event` once it
            has ended.

        Examples
        --------
        >>> import nengo_binloc as binloc
        >>> head = binloc.load_head("mics:0.15")
        >>> ears = binloc.render(binloc.white_noise(0.45, 44100), head, azimuth=-50)
        >>> for result in binloc.Localizer(head, "duplex-light").track(ears, hop=0.2):
        ...     print(result.time, round(result.sources[0].lateral, -1))
        0.1 -50.0
        0.3 -50.0
        """
        samples = Joined.of(samples) if join else samples
        recording = _opened(
            samples, rate, self._channels(pair), _log(yaw, yaw_start), audio_topic, yaw_topic
        )
        if recording.yaw:
            recording.yaw.check_covers(recording.name, recording.duration)
        request = Request(sources, voice, as_recorded, smoothing, ignore, skew)
        own = chosen_for(self, recording, request)
        listener = own._runner.listener(recording.rate, request, recording.rendered)
        pause = _pause(events, pause)
        tracker = own._tracker(listener, recording.rate, window, hop, recording.yaw, pause)
        tracker._examine_raw(recording.raw)
        for block in recording.blocks():
            yield from tracker.feed(block)
        yield from tracker.finish()

    def separate(
        self,
        samples: Audio,
        rate: float | None = None,
        *,
        sources: Sources = "auto",
        voice: bool = False,
        ignore: Ignored = (),
        output: PathLike | None = None,
        overwrite: bool = False,
        pair: Sequence[int] | None = None,
        as_recorded: bool = False,
        skew: float = 0.0,
        audio_topic: str | None = None,
        progress: tuning.Progress | None = None,
        join: bool = False,
    ) -> "list[Separated]":
        """Track the sources in a recording, and filter out each one's own sound.

        The directions come from the spiking model, and the filter does not spike. ``samples``,
        ``rate``, ``voice``, ``ignore``, ``pair``, ``as_recorded``, ``skew``, ``audio_topic`` and
        ``progress`` are as for `locate`.

        Parameters
        ----------
        sources
            The number of sounds to give, at most; by default one for every source that is heard.
        output
            A folder for one WAV file for each source, named after the recording and the source's
            id. Memory then does not grow with the recording's length.
        overwrite
            Whether files of such names may be replaced. If not, they are an error.
        join
            Whether ``samples`` is a list of files that are the channels of one recording, in order.

        Returns
        -------
        sources :
            Each source with its sound or its file. The one that was heard longest comes first, and
            steady ones come last. If there is none, a warning says so.

        Examples
        --------
        >>> import nengo_binloc as binloc
        >>> ring = binloc.load_head("ring:4:0.05")
        >>> one, other = (binloc.speech_like(2, 44100, seed) for seed in (0, 1))
        >>> heard = binloc.render(one, ring, 60).samples + binloc.render(other, ring, -90).samples
        >>> found = binloc.Localizer(ring, "duplex-light").separate(heard, 44100)
        >>> sorted(round(source.azimuth, -1) for source in found), found[0].sound.samples.shape[1]
        ([-90.0, 60.0], 1)
        """
        from nengo_binloc.localizer import separating

        samples = Joined.of(samples) if join else samples
        recording = open_recording(samples, rate, self._channels(pair), audio_topic, NO_TOPIC)
        folder = None if output is None else separating.Folder(output, recording.name, overwrite)
        request = Request(sources, voice, as_recorded, ignore=ignore, skew=skew)
        own = chosen_for(self, recording, request)
        mount = separating.mount_for(own._claim, request)
        sought = separating.sought(own.model, request)
        listener = own._runner.listener(recording.rate, sought, recording.rendered)
        window, hop = separating.WINDOW, separating.HOP
        tracker = own._tracker(listener, recording.rate, window, hop, None, None)
        tracker._examine_raw(recording.raw)
        bearings, report = listener.readout.bearings, progress or (lambda share: None)
        return separating.separate(recording, tracker, mount, bearings, request, folder, report)

    def _tracker(
        self,
        listener: Listener,
        rate: float,
        window: float,
        hop: float | None,
        log: YawLog | None,
        pause: float | None,
    ) -> Tracker:
        """It gives events if there is a ``pause`` that ends them."""
        network, hop = self._runner.network, window / 2 if hop is None else hop
        session = self.backend.open(network, self.seed)
        parts = network, session, listener, rate, window, hop, log
        if pause is None:
            return Tracker(*parts, heads=self._head_names)
        tracker = EventTracker(*parts, heads=self._head_names)
        tracker.pause = pause
        return tracker

    def _channels(self, pair: Sequence[int] | None = None) -> Wanted:
        return wanted(channels_of(self.model), pair)

    @property
    def _head_names(self) -> list[str]:
        """That of each direction, if each source is to name its head."""
        return [name for name, size in self._heads for _ in range(size)] if self.names_heads else []


def locate_each(
    localizer: Localizer, recordings: Iterable[Recording], request: Request, progress_of: ProgressOf
) -> Iterator[Result | InputError]:
    """`Localizer.locate_many`, one at a time, and with errors in the place of their results."""
    if localizer._auto is None:
        return localizer._runner.each(recordings, request, progress_of)
    runners = ((chosen_for(localizer, each, request)._runner, each) for each in recordings)
    return (
        found for runner, each in runners for found in runner.each([each], request, progress_of)
    )


def chosen_for(localizer: Localizer, recording: Recording, request: Request) -> Localizer:
    """The same; or with the head ``auto``, one for the head that the recording shows."""
    if localizer._auto is None:
        return localizer
    chooser = HeadChooser(recording.rate, request.skew)
    if not chooser.hear(recording.blocks()):
        chooser.finish()
    return localizer._with_head(*chooser.choose())


def examine(
    localizer: Localizer, recording: Recording, request: Request
) -> tuple[Result, list[Finding]]:
    """`Localizer.locate`, with the findings in the place of warnings."""
    return localizer._runner.examine(recording, request)


def claim_in(localizer: Localizer) -> Claim:
    """What it takes the microphones to be, if that is fixed."""
    localizer._check_head_is_fixed()
    return localizer._claim


def _pause(events: bool, pause: float | None) -> float | None:
    if pause is not None and not (events and isinstance(pause, Real) and 0 <= pause < math.inf):
        raise SettingsError("--pause is the seconds, 0 or more, that end one of the --events.")
    return PAUSE if events and pause is None else pause


def _log(yaw: Yaw | None, start: float | None) -> YawLog | None:
    if yaw is None and start is not None:
        raise InputError("yaw_start is a time in a yaw log. Give the yaw too.")
    return None if yaw is None else open_yaw(yaw, start)


def _opened(
    samples: Audio,
    rate: float | None,
    pair: Wanted,
    log: YawLog | None,
    audio_topic: str | None,
    yaw_topic: str | None,
) -> Recording:
    """A recording with its yaw, which is the ``log`` if there is one."""
    if log is None:
        return open_recording(samples, rate, pair, audio_topic, yaw_topic)
    if yaw_topic not in (None, NO_TOPIC):
        raise InputError("The heading comes from yaw or from yaw_topic. Give one of them.")
    return replace(open_recording(samples, rate, pair, audio_topic, NO_TOPIC), yaw=log)


def _checked(seed: int) -> int:
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**31 - 1:
        raise InputError(f"The seed must be a whole number from 0 to {2**31 - 2}, not {seed!r}.")
    return int(seed)
