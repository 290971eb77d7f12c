"""Is duplex honest? Reliability of its confidence and of `ambiguous`; --fit refits the weights."""

import argparse

import numpy as np
from _trials import REPORTING, TUNING, errors, head, localizer, print_table, thinned

import nengo_binloc as binloc
from nengo_binloc.models.duplex.confidence import NEAR, NEAR_LATERAL
from nengo_binloc.plotting.figures import new_figure, save_figure

KINDS = ("noise", "speech", "instruments")


def conditions(half):
    """Yield (name, localizer, trials), with about as many wrong heads as right ones."""
    one, other = half.heads
    for kind in KINDS:
        for snr in (30, 10, 0):
            yield (
                f"own head, {kind}, {snr} dB",
                localizer(one),
                half.trials(head(one), kind, snr, 60),
            )
        for known, worn in [(one, other), ("kemar", one), (other, half.dense)]:
            trials = half.trials(head(worn), kind, 30, 50)
            yield f"another head, {kind}", localizer(known), trials
        yield f"another head, {kind}", localizer(one), half.trials(head(other), kind, 5, 30)
        short = half.trials(head(other), kind, 15, 30, duration=0.1)
        yield "own head, 0.1 s, 15 dB", localizer(other), short
    coarse, between = thinned(head(half.dense))
    yield "between directions", binloc.Localizer(coarse), half.trials(between, "speech", 30, 60)
    few = binloc.Localizer(head(one), channels=12)
    for worn in half.heads:
        yield "12 channels, either head", few, half.trials(head(worn), "speech", 20, 50)
        yield "tones, either head", localizer(one), half.trials(head(worn), "tones", 30, 60)
    for room in ("Room_A", "Room_C"):
        yield "rooms, built-in head", localizer("kemar"), half.trials(head(room), "speech")
    for worn in (*half.heads, "Room_A"):
        yield "claps, any head", localizer(one), half.trials(head(worn), "claps", 30, 30)
    for gains in [(0.5, 1), (1, 0.3), (1, -1)]:
        trials = half.trials(head("Room_C"), "speech", count=25)
        faulty = [(binloc.Sound(s.samples * gains, s.rate), *truth) for s, *truth in trials]
        yield "a weak or inverted microphone", localizer("kemar"), faulty
    trials = half.trials(head("mics:0.15"), "speech", 30, 30)
    yield "bare microphones, built-in head", localizer("kemar"), trials
    for kind in ("speech", "tones"):
        trials = half.trials(head("mics:0.15"), kind, 10, 30)
        yield "two microphones", localizer("mics:0.15"), trials


def fit():
    from sklearn.linear_model import LogisticRegression

    predictors, rights = [], []
    for _, finder, trials in conditions(TUNING):
        for sound, *truth in trials:
            features = finder.features(sound)
            if estimate := finder.model.estimate(features):
                predictors.append(finder.model.predictors(features))
                whole, lateral = errors((estimate.azimuth, estimate.elevation), *truth)
                has_rivals = finder is not localizer("mics:0.15")
                rights.append((whole <= NEAR, lateral <= NEAR_LATERAL, has_rivals))
    predictors, (whole, lateral, has_rivals) = np.array(predictors), np.array(rights).T

    def weights(among, right):
        regression = LogisticRegression(C=10, fit_intercept=False, max_iter=5000)
        return regression.fit(predictors[among], right[among]).coef_[0].round(2).tolist()

    print("_WEIGHTS =", [weights(has_rivals, whole), weights(slice(None), lateral)])


def report(picture):
    answers = {}
    for name, finder, trials in conditions(REPORTING):
        for sound, *truth in trials:
            for source in (result := finder.locate(sound)).sources:
                whole, lateral = errors(result, *truth)
                right = lateral <= NEAR_LATERAL if source.ambiguous else whole <= NEAR
                answers.setdefault(name, []).append((source.confidence, source.ambiguous, right))
    answers["all"] = [answer for group in answers.values() for answer in group]
    header = [
        "Condition",
        "Answers",
        "Not ambiguous, %",
        "Of those right, %",
        "Mean confidence, %",
        "Right, %",
    ]
    print_table(header, (summary(name, np.array(group)) for name, group in answers.items()))
    draw(np.array(answers["all"]), picture)


def summary(name, answers):
    confidence, ambiguous, right = answers.T
    sure = right[ambiguous == 0]
    among = 100 * sure.mean() if len(sure) else "none"
    return (
        name,
        len(right),
        100 * (1 - ambiguous.mean()),
        among,
        100 * confidence.mean(),
        100 * right.mean(),
    )


def draw(answers, path):
    figure, axes = new_figure(panel=(4.6, 4.2))
    axes.plot([0, 1], [0, 1], color="0.7", linewidth=1)
    for flag, label in enumerate(["direction within 20°", "ambiguous: lateral within 10°"]):
        confidence, _, right = answers[answers[:, 1] == flag].T
        bins = np.array_split(np.argsort(confidence), 8)
        share = np.array([right[b].mean() for b in bins])
        spread = 1.96 * np.sqrt(share * (1 - share) / len(bins[0]))
        centres = [confidence[b].mean() for b in bins]
        axes.errorbar(centres, share, spread, fmt="o-", label=f"{label} (n = {len(right)})")
    axes.set(
        xlabel="confidence",
        ylabel="share of answers that are right",
        xlim=(0.2, 1.02),
        ylim=(0.2, 1.02),
    )
    axes.legend(fontsize=8, loc="lower right")
    save_figure(figure, path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", action="store_true", help="on the tuning half")
    parser.add_argument("--plot", default="reliability.png")
    arguments = parser.parse_args()
    fit() if arguments.fit else report(arguments.plot)
