"""Locate recordings with NengoDL, in minibatches, on a GPU or the CPU. See gpu.md."""

import argparse
import sys

import nengo_binloc as binloc


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="duplex, synchrony, midbrain, or a saved model")
    parser.add_argument("recordings", nargs="+", help="two-channel sound files")
    parser.add_argument("--device", default="gpu", help="gpu (the default), gpu:N or cpu")
    parser.add_argument("--batch-size", type=int, default=16, help="recordings in a minibatch")
    parser.add_argument("--head", default="kemar")
    parser.add_argument("--channels", type=int)
    args = parser.parse_args()

    backend = binloc.DLBackend(args.device, batch_size=args.batch_size)
    localizer = binloc.Localizer(args.head, args.model, backend, channels=args.channels)
    print(f"All neurons run in TensorFlow, on {backend.device}.", file=sys.stderr)
    for result in localizer.locate_many(args.recordings):
        print(f"{result.name}: {result.sources[0] if result.sources else 'no source'}")


if __name__ == "__main__":
    try:
        main()
    except binloc.BinlocError as error:
        sys.exit(f"error: {error}")
