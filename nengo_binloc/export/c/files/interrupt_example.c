/* Feeding the network from a microcontroller's audio interrupt.
 *
 * A circular DMA transfer from I2S interrupts whenever it has filled one half of a buffer. The
 * interrupt only takes note, and the main loop runs the network while the other half fills.
 */
#include "binloc.h"

/* Your board supplies these three. */
void start_audio(int16_t *buffer, size_t pairs, uint32_t rate);
void wait_for_interrupt(void);
void turn_left(float degrees);

static int16_t buffer[2][2 * BINLOC_FRAME];
static volatile uint32_t filled; /* halves, since the start */

/* Call this from the DMA's half-transfer and transfer-complete interrupts. */
void audio_interrupt(void) { filled++; }

static void steer(const binloc_result *result, void *user) {
    (void)user;
    if (result->heard) turn_left(result->lateral);
}

int main(void) {
    start_audio(buffer[0], 2 * BINLOC_FRAME, BINLOC_RATE);
    for (uint32_t done = 0;;) {
        while (filled == done) wait_for_interrupt();
        done = filled; /* if the loop has fallen behind, it goes on from the newest sound */
        binloc_feed(buffer[(done - 1) % 2], BINLOC_FRAME, steer, NULL);
    }
}
