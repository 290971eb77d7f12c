/* A non-spiking baseline with the interface of binloc.h: GCC-PHAT for two bare microphones.
 *
 * Frames of 32 ms at 16 kHz overlap by half. Both channels share one radix-2 complex FFT, and the
 * whitened cross-spectra of each hop are added up. Define SPACING, in metres.
 */
#include <math.h>
#include <string.h>

#include "binloc.h"

enum { SIZE = 512, LOW = 200 * SIZE / BINLOC_RATE, HIGH = 7000 * SIZE / BINLOC_RATE, STEP = 2 };

typedef struct {
    float re, im;
} complex;

static struct {
    int16_t pcm[SIZE][2];
    complex work[SIZE], turns[SIZE / 2], sums[BINLOC_HOPS][HIGH];
    uint32_t filled, steps, hops;
} state;

static complex times(complex a, complex b) {
    return (complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

static void add_frame(complex *sums) {
    complex *x = state.work;
    for (int n = 0, to = 0; n < SIZE; n++) {
        const float cosine = state.turns[n % (SIZE / 2)].re, hann = n < SIZE / 2 ? 1 - cosine : 1 + cosine;
        x[to] = (complex){hann * state.pcm[n][0], hann * state.pcm[n][1]};
        for (int bit = SIZE / 2; bit && !((to ^= bit) & bit);) bit /= 2;
    }
    for (int half = 1; half < SIZE; half *= 2)
        for (int k = 0; k < half; k++) {
            const complex turn = state.turns[k * (SIZE / 2 / half)];
            for (int n = k; n < SIZE; n += 2 * half) {
                const complex a = x[n], b = times(x[n + half], turn);
                x[n] = (complex){a.re + b.re, a.im + b.im};
                x[n + half] = (complex){a.re - b.re, a.im - b.im};
            }
        }
    for (int k = LOW; k < HIGH; k++) {
        const complex a = x[k], b = x[SIZE - k]; /* the left spectrum, times the right's conjugate */
        const complex cross = times((complex){a.re + b.re, a.im - b.im}, (complex){a.im + b.im, a.re - b.re});
        const float scale = 1 / (sqrtf(cross.re * cross.re + cross.im * cross.im) + 1e-9f);
        sums[k] = (complex){sums[k].re + scale * cross.re, sums[k].im + scale * cross.im};
    }
}

static float best_angle(void) {
    float best = -INFINITY, found = 0;
    memset(state.work, 0, sizeof state.work);
    for (int hop = 0; hop < BINLOC_HOPS; hop++)
        for (int k = LOW; k < HIGH; k++)
            state.work[k] = (complex){state.work[k].re + state.sums[hop][k].re, state.work[k].im + state.sums[hop][k].im};
    for (int angle = -90; angle <= 90; angle += STEP) {
        const float phase = 6.2831853f * BINLOC_RATE / SIZE * (float)SPACING / 343 * sinf(angle / 57.29578f);
        const complex step = {cosf(phase), -sinf(phase)};
        complex sum = {0, 0};
        for (int k = HIGH - 1; k >= 0; k--) { /* Horner's rule */
            sum = times(sum, step);
            sum = (complex){sum.re + state.work[k].re, sum.im + state.work[k].im};
        }
        if (sum.re > best) best = sum.re, found = (float)angle;
    }
    return found;
}

void binloc_feed32(const int32_t *pcm, size_t pairs, binloc_callback *report, void *user) {
    static const uint32_t no_counts[BINLOC_MAPS * BINLOC_PLACES];
    for (int n = 0; !state.turns[SIZE / 2 - 1].re; n++)
        state.turns[n] = (complex){cosf(6.2831853f * n / SIZE), -sinf(6.2831853f * n / SIZE)};
    for (; pairs; pairs--, pcm += 2) {
        for (int ear = 0; ear < 2; ear++) state.pcm[state.filled][ear] = (int16_t)(pcm[ear] >> 16);
        if (++state.filled == SIZE) {
            add_frame(state.sums[state.hops % BINLOC_HOPS]);
            memcpy(state.pcm, state.pcm[state.filled = SIZE / 2], sizeof state.pcm / 2);
        }
        if (++state.steps < BINLOC_HOP) continue;
        state.steps = 0;
        if (++state.hops >= BINLOC_HOPS) {
            const float angle = best_angle();
            report(&(binloc_result){state.hops - BINLOC_HOPS, 1, angle, 0, angle, no_counts, 0, 1}, user);
        }
        memset(state.sums[state.hops % BINLOC_HOPS], 0, sizeof state.sums[0]);
    }
}

void binloc_reset(void) { memset(&state, 0, sizeof state); }
