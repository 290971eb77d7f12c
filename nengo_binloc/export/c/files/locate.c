/* Reads 16-bit little-endian stereo at BINLOC_RATE from standard input, and prints a line of JSON
 * for each window, as `binloc track --no-smoothing --format json` does. */
#include <stdio.h>
#include <string.h>

#include "binloc.h"

static void print(const binloc_result *result, void *with_counts) {
    printf("{\"time\": %.3f, \"sources\": [",
           (result->number + BINLOC_HOPS / 2.0) * BINLOC_HOP / BINLOC_RATE);
    if (result->heard)
        printf("{\"azimuth\": %.2f, \"elevation\": %.2f, \"lateral\": %.2f}",
               (double)result->azimuth, (double)result->elevation, (double)result->lateral);
    for (int n = 0; *(int *)with_counts && n < BINLOC_MAPS * BINLOC_PLACES; n++)
        printf("%s%lu", n ? ", " : "], \"counts\": [", (unsigned long)result->counts[n]);
    puts("]}");
    fflush(stdout);
}

int main(int argc, char **argv) {
    static unsigned char bytes[4 * BINLOC_FRAME];
    static int16_t pcm[2 * BINLOC_FRAME];
    int with_counts = argc == 2 && !strcmp(argv[1], "--counts");
    if (argc > 1 + with_counts) {
        fprintf(stderr, "Usage: locate [--counts] < SOUND\n"
                        "SOUND is raw 16-bit little-endian stereo at %d Hz.\n", BINLOC_RATE);
        return 2;
    }
    for (size_t pairs, frames = 0; (pairs = fread(bytes, 4, BINLOC_FRAME, stdin)); frames++) {
        if (!frames && pairs > 2 && !memcmp(bytes, "RIFF", 4)) {
            fprintf(stderr, "This is a WAV file. Give raw 16-bit stereo at %d Hz, as from:\n"
                            "  ffmpeg -i FILE -f s16le -ar %d -\n", BINLOC_RATE, BINLOC_RATE);
            return 1;
        }
        for (size_t n = 0; n < 2 * pairs; n++) {
            const long value = bytes[2 * n] + 256L * bytes[2 * n + 1];
            pcm[n] = (int16_t)(value < 32768 ? value : value - 65536);
        }
        /* A last frame that is not whole is filled up with its last samples. */
        for (size_t n = 2 * pairs; n < 2 * BINLOC_FRAME; n++) pcm[n] = pcm[n - 2];
        binloc_feed(pcm, BINLOC_FRAME, print, &with_counts);
    }
    if (ferror(stdin) || ferror(stdout)) {
        perror("locate");
        return 1;
    }
    return 0;
}
