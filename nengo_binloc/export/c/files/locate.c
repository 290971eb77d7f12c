/* Reads raw stereo at BINLOC_RATE from standard input, and prints a line of JSON for each window,
 * as `binloc track --no-smoothing --format json` does.
 *
 * It is for a computer. In firmware it compiles to nothing, so the whole folder can be built.
 */
#include "binloc.h"

#if defined(BINLOC_LOCATE) || defined(__unix__) || defined(__APPLE__)
#include <stdio.h>
#include <string.h>

static int with_counts, ever_heard;

static void print(const binloc_result *result, void *user) {
    (void)user;
    printf("{\"time\": %.3f, \"sources\": [",
           (result->number + BINLOC_HOPS / 2.0) * BINLOC_HOP / BINLOC_RATE);
    if (result->heard) {
        printf("{\"azimuth\": %.2f, \"elevation\": %.2f, \"lateral\": %.2f",
               (double)result->azimuth, (double)result->elevation, (double)result->lateral);
        if (BINLOC_CALIBRATED)
            printf(", \"confidence\": %.3f, \"ambiguous\": %s", (double)result->confidence,
                   result->ambiguous ? "true" : "false");
        putchar('}');
        ever_heard = 1;
    }
    for (int n = 0; with_counts && n < BINLOC_MAPS * BINLOC_PLACES; n++)
        printf("%s%lu", n ? ", " : "], \"counts\": [", (unsigned long)result->counts[n]);
    puts("]}");
    fflush(stdout);
}

static int complain(const char *cause, int status) {
    fprintf(stderr,
            "%s Give raw 16-bit stereo at %d Hz, as from:\n"
            "  ffmpeg -i FILE -f s16le -ac 2 -ar %d - | locate\n"
            "For 24 bits in 32, add --encoding s32le, or s24-32le if they are the low bits.\n",
            cause, BINLOC_RATE, BINLOC_RATE);
    return status;
}

/* Each sample is so many bytes wide, of which the first `used` count. */
static int listen_to_input(size_t width, size_t used) {
    static unsigned char bytes[8 * BINLOC_FRAME];
    static int32_t pcm[2 * BINLOC_FRAME];
    int differ = 0, sounds = 0;
    for (size_t pairs, frames = 0; (pairs = fread(bytes, 2 * width, BINLOC_FRAME, stdin)); frames++) {
        if (!frames && !memcmp(bytes, "RIFF", 4)) return complain("This is a WAV file.", 1);
        for (size_t n = 0; n < 2 * pairs; n++) {
            uint32_t bits = 0;
            for (size_t k = 0; k < used; k++) bits = bits >> 8 | (uint32_t)bytes[n * width + k] << 24;
            memcpy(&pcm[n], &bits, sizeof bits);
            sounds |= bits != 0;
            differ |= pcm[n] != pcm[n - n % 2];
        }
        /* A last frame that is not whole is filled up with its last samples. */
        for (size_t n = 2 * pairs; n < 2 * BINLOC_FRAME; n++) pcm[n] = pcm[n - 2];
        binloc_feed32(pcm, BINLOC_FRAME, print, NULL);
    }
    if (ferror(stdin) || ferror(stdout)) {
        perror("locate");
        return 1;
    }
    if (sounds && !differ)
        fputs("Both channels carry the same signal, which can only seem to be straight ahead. "
              "Record in stereo.\n", stderr);
    return sounds && differ && !ever_heard ? complain("No source was heard.", 0) : 0;
}

#if defined(__GNUC__) && !defined(BINLOC_LOCATE)
__attribute__((weak)) /* a main of your own takes its place */
#endif
int main(int argc, char **argv) {
    const char *encoding = "s16le";
    for (int n = 1; n < argc; n++) {
        if (!strcmp(argv[n], "--counts")) with_counts = 1;
        else encoding = !strcmp(argv[n], "--encoding") && n + 1 < argc && *encoding ? argv[++n] : "";
    }
    if (!strcmp(encoding, "s16le")) return listen_to_input(2, 2);
    if (!strcmp(encoding, "s32le")) return listen_to_input(4, 4);
    if (!strcmp(encoding, "s24-32le")) return listen_to_input(4, 3);
    return complain("Usage: locate [--counts] [--encoding NAME] < SOUND.", 2);
}

#endif
