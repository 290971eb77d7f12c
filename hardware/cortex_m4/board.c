/* Starts an Arm MPS2 AN386 board (a Cortex-M4F) under QEMU, and measures binloc_feed32.
 *
 * The program's standard input is the host's file sound.raw, through semihosting. At the end, a
 * last line of JSON gives the instructions and the stack that binloc_feed32 used.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "binloc.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88)
#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004) /* it counts down at 25 MHz */
#define TIMER_RELOAD REGISTER(0x40000008)
/* With -icount shift=0, QEMU lets a nanosecond pass for each instruction. */
enum { INSTRUCTIONS_PER_TICK = 40, STACK_WORDS = 1024, UNUSED = 0x5AFE5AFE };

extern char __stack[];
void _start(void);
void __real_binloc_feed32(const int32_t *, size_t, binloc_callback *, void *);

static uint64_t ticks;
static uint32_t deepest;
static binloc_result result;
static uint32_t counts[BINLOC_MAPS * BINLOC_PLACES];

static void reset(void) {
    COPROCESSOR_ACCESS |= 0xF << 20; /* the floating-point unit */
    __asm volatile("dsb; isb");
    _start();
}

__attribute__((section(".vectors"), used)) static void *const vectors[] = {__stack, reset};

static void summary(void) {
    printf("{\"instructions\": %.0f, \"stack\": %lu}\n", (double)ticks * INSTRUCTIONS_PER_TICK,
           (unsigned long)deepest);
}

/* Printing waits until the timer has been read. One frame ends at most one window. */
static void keep(const binloc_result *found, void *kept) {
    result = *found;
    for (int n = 0; n < BINLOC_MAPS * BINLOC_PLACES; n++) counts[n] = found->counts[n];
    result.counts = counts;
    *(int *)kept = 1;
}

void __wrap_binloc_feed32(const int32_t *pcm, size_t pairs, binloc_callback *report, void *user) {
    volatile uint32_t *top;
    int kept = 0, depth = STACK_WORDS;
    __asm volatile("mov %0, sp" : "=r"(top));
    for (int n = 1; n <= STACK_WORDS; n++) top[-n] = UNUSED;
    const uint32_t before = TIMER_VALUE;
    __real_binloc_feed32(pcm, pairs, keep, &kept);
    ticks += before - TIMER_VALUE;
    while (top[-depth] == UNUSED) depth--;
    if (4u * depth > deepest) deepest = 4u * depth;
    if (kept) report(&result, user);
}

__attribute__((constructor)) static void begin(void) {
    TIMER_RELOAD = TIMER_VALUE = UINT32_MAX;
    TIMER_CONTROL = 1;
    if (!freopen("sound.raw", "rb", stdin)) exit(1);
    atexit(summary);
}
