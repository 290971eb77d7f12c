"""Turn one talker's separated sound into words, with OpenAI's Whisper.

    pip install torch transformers scipy
    arecord -q -f S16_LE -c 6 -r 16000 | binloc separate - --head respeaker-usb --voice -o - |
        python examples/transcribe.py

It prints a line for every eight seconds of a 16-bit WAV stream, or of each such file that you
name. The model is downloaded from Hugging Face on the first run.
"""

import sys
import wave

import numpy as np
from scipy.signal import resample_poly
from transformers import WhisperForConditionalGeneration, WhisperProcessor, logging

logging.set_verbosity_error()
MODEL, RATE, SECONDS = "openai/whisper-tiny", 16000, 8
processor = WhisperProcessor.from_pretrained(MODEL)
whisper = WhisperForConditionalGeneration.from_pretrained(MODEL)

for source in sys.argv[1:] or [sys.stdin.buffer]:
    with wave.open(source) as stream:
        while piece := stream.readframes(SECONDS * stream.getframerate()):
            samples = resample_poly(
                np.frombuffer(piece, "<i2") / 2**15, RATE, stream.getframerate()
            )
            if samples.any():  # Whisper makes words up for silence
                heard = processor(samples, sampling_rate=RATE, return_tensors="pt").input_features
                tokens = whisper.generate(heard, language="en", max_new_tokens=6 * SECONDS)
                print(processor.decode(tokens[0], skip_special_tokens=True).strip(), flush=True)
