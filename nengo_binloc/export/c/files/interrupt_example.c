/* Feeding the network from a microcontroller's audio interrupt. Define BINLOC_EXAMPLE to build it.
 *
 * A circular DMA transfer from I2S interrupts whenever it has filled one half of a buffer. The
 * interrupt only takes note, and the main loop runs the network while the other half fills.
 */
#include "binloc.h"

#ifdef BINLOC_EXAMPLE

/* Your board supplies these. With CMSIS, the middle three are __disable_irq, __enable_irq and
 * __WFI. The last of those returns as soon as an interrupt is pending, even while it is masked. */
void start_audio(int32_t *buffer, size_t pairs, uint32_t rate);
void mask_interrupts(void);
void unmask_interrupts(void);
void wait_for_interrupt(void);
void turn_left(float degrees);

static int32_t buffer[2][2 * BINLOC_FRAME];
static volatile uint32_t filled; /* halves, since the start */

/* Call this from the DMA's half-transfer and transfer-complete interrupts. */
void audio_interrupt(void) { filled++; }

static void steer(const binloc_result *result, void *user) {
    (void)user;
    if (result->heard && (!BINLOC_CALIBRATED || result->confidence > 0.8f))
        turn_left(result->lateral);
}

int main(void) {
    start_audio(buffer[0], 2 * BINLOC_FRAME, BINLOC_RATE);
    for (uint32_t done = 0;;) {
        /* Unmasked, an interrupt between the test and the sleep would be slept through. */
        mask_interrupts();
        if (filled == done) wait_for_interrupt();
        unmask_interrupts();
        if (filled == done) continue;
        done = filled; /* if the loop has fallen behind, it goes on from the newest sound */
        binloc_feed32(buffer[(done - 1) % 2], BINLOC_FRAME, steer, NULL);
    }
}

#endif
