/* The parts that a network is made of, for binloc.c alone. Each runs for a block of BLOCK steps.
 *
 * They are the same for every model. All state starts as zeros.
 */
#include <math.h>

/* Where fmaf is not one instruction, it is a call that makes everything 30 times slower. The
 * built-in names keep working under -fno-builtin. */
#if defined(__GNUC__) && defined(__FP_FAST_FMAF) && defined(__OPTIMIZE__)
#define FUSED(a, b, c) __builtin_fmaf(a, b, c)
#else
#define FUSED(a, b, c) ((a) * (b) + (c))
#endif
#ifdef __GNUC__
#define SIZE(x) __builtin_fabsf(x)
#else
#define SIZE(x) fabsf(x)
#endif
#if defined(__GNUC__) && __GNUC__ >= 7
#define FALL_THROUGH __attribute__((fallthrough));
#else
#define FALL_THROUGH
#endif
/* Hints for a Cortex-M. Only the few loops that gain by it are unrolled, since flash is scarce. */
#if defined(__arm__) && defined(__ARM_FEATURE_FMA) && defined(__GNUC__) && __GNUC__ >= 8
#define ROLLED _Pragma("GCC unroll 1")
#define IN_PAIRS _Pragma("GCC unroll 2")
#define UNROLLED _Pragma("GCC unroll 32")
#define IN_A_REGISTER(pointer) __asm__("" : "+r"(pointer)) /* not an address for each element */
#define ADD_PRODUCT(sum, a, b) /* in place, which the compiler would spoil with copies */ \
    __asm__ volatile("vfma.f32 %0, %1, %2" : "+t"(sum) : "t"(a), "t"(b))
#define NEVER __builtin_unreachable()
#define ONE_COPY __attribute__((noinline, unused))
#else
#define ROLLED
#define IN_PAIRS
#define UNROLLED
#define IN_A_REGISTER(pointer)
#define ADD_PRODUCT(sum, a, b) sum = FUSED(a, b, sum)
#define NEVER break
#define ONE_COPY inline
#endif

/* ---- The front end ---- */

typedef struct {
    float mean[2];
    int started;
} middle_ear_state;

/* A high-pass filter that takes out an offset. */
static inline void middle_ear(float drift, middle_ear_state *s, float in[][BLOCK],
                              float out[][BLOCK]) {
    for (int ear = 0; ear < 2; ear++) {
        float mean = s->started ? s->mean[ear] : in[ear][0];
        for (int t = 0; t < BLOCK; t++) {
            out[ear][t] = in[ear][t] - mean;
            mean += drift * out[ear][t];
        }
        s->mean[ear] = SIZE(mean) > 1e-20f ? mean : 0;
    }
    s->started = 1;
}

typedef struct {
    float re, im;
} phasor;

typedef struct {
    float re, im, gain; /* the pole, and the gain */
} gammatone;

typedef struct {
    phasor first, second, third, fourth;
} gammatone_state;

typedef struct {
    const gammatone *filters;
    int channels, inputs;
    float later; /* the weight of the last two stages; 0 for a filter of the second order */
    int compress;
} cochlea_type;

static inline phasor turned(phasor a, phasor b, gammatone pole) {
    const float re = a.re + b.re, im = a.im + b.im;
    const phasor next = {FUSED(pole.re, re, -(pole.im * im)), FUSED(pole.re, im, pole.im * re)};
    return next;
}

/* Gammatone filters, each as four complex one-pole stages in series. */
static inline void cochlea(const cochlea_type *type, gammatone_state *states, float in[][BLOCK],
                           float out[][BLOCK]) {
    for (int n = 0; n < type->inputs * type->channels; n++) {
        const gammatone g = type->filters[n % type->channels];
        const float *x = in[n / type->channels], more = g.gain * type->later;
        gammatone_state s = states[n];
        for (int t = 0; t < BLOCK; t++) {
            s.fourth = turned(s.fourth, s.third, g);
            s.third = turned(s.third, s.second, g);
            s.second = turned(s.second, s.first, g);
            /* The offset keeps a ringing filter out of the slow, denormal floats. */
            const phasor first = s.first;
            s.first.re = FUSED(-g.im, first.im, FUSED(g.re, first.re, x[t] + 1e-18f));
            s.first.im = FUSED(g.re, first.im, g.im * first.re);
            out[n][t] = FUSED(more, s.third.re + s.fourth.re, g.gain * s.second.re);
        }
        states[n] = s;
        for (int t = 0; type->compress && t < BLOCK; t++)
            out[n][t] = out[n][t] > 1e-17f ? cbrtf(out[n][t]) : 0;
    }
}

typedef struct {
    float last, earlier, gain; /* the factors on a stage's last two outputs, and on the input */
} resonator;

/* A first difference, and four two-pole resonators in series. Each takes the output of the one
 * before from two steps ago, which is then no longer needed, so it is added to in place. */
static ONE_COPY void resonators(const resonator *filters, int channels, float states[][8],
                                float last[2], float in[][BLOCK], float out[][BLOCK]) {
    ROLLED for (int ear = 0; ear < 2; ear++) {
        float x[BLOCK];
        for (int t = 0; t < BLOCK; t++) { /* the offset keeps denormal floats away */
            x[t] = in[ear][t] - last[ear] + 1e-14f;
            last[ear] = in[ear][t];
        }
        ROLLED for (int c = 0; c < channels; c++) {
            const resonator r = filters[c];
            float *kept = states[ear * channels + c], *to = out[ear * channels + c], s[8];
            IN_A_REGISTER(kept);
            IN_A_REGISTER(to);
            UNROLLED for (int k = 0; k < 8; k++) s[k] = kept[k];
            UNROLLED for (int t = 0; t < BLOCK; t++) {
                float y = r.gain * ((volatile float *)x)[t]; /* or all of x is held in registers */
                UNROLLED for (int k = 0; k < 8; k += 2) {
                    const float oldest = s[k + 1];
                    ADD_PRODUCT(y, r.earlier, oldest);
                    ADD_PRODUCT(y, r.last, s[k]);
                    s[k + 1] = s[k];
                    s[k] = y;
                    y = oldest;
                }
                to[t] = s[6];
            }
            UNROLLED for (int k = 0; k < 8; k++) kept[k] = s[k];
        }
    }
}

/* ---- Spikes ---- */

typedef uint32_t word; /* a neuron's spikes in one block: bit t is step t */

/* Each neuron has `depth` words: that of this block, and then those of the blocks before. */
typedef struct {
    word *words;
    unsigned size, depth;
} raster;

static inline void make_room(const raster *r) {
    ROLLED for (word *w = r->words; w < r->words + r->size * r->depth; w += r->depth) {
        word newer = w[0]; /* a small libc's memmove would copy byte by byte */
        for (unsigned k = 1; k < r->depth; k++) {
            const word older = w[k];
            w[k] = newer;
            newer = older;
        }
    }
}

/* A neuron's spikes as they arrive in this block. */
static inline word delayed(const raster *r, unsigned neuron, unsigned delay) {
    const word *w = r->words + neuron * r->depth;
    if (r->depth == 1) return *w;
    const unsigned blocks = delay / BLOCK, steps = delay % BLOCK;
    const word both = w[blocks] << steps | w[blocks + 1] >> 1 >> (BLOCK - 1 - steps);
    return both & UINT32_MAX >> (32 - BLOCK);
}

static inline int is_silent(const raster *r) {
    word any = 0;
    for (unsigned n = 0; n < r->size * r->depth && !any; n++) any = r->words[n];
    return !any;
}

static inline unsigned ones(word spikes) {
    unsigned count = 0;
    ROLLED for (; spikes; spikes &= spikes - 1) count++;
    return count;
}

/* The same in a fixed time, which is less if there are many. */
static inline unsigned many_ones(word spikes) {
    spikes -= spikes >> 1 & 0x55555555u;
    spikes = (spikes & 0x33333333u) + (spikes >> 2 & 0x33333333u);
    return ((spikes + (spikes >> 4)) & 0x0F0F0F0Fu) * 0x01010101u >> 24;
}

static inline void count_spikes(const raster *r, unsigned neurons, uint32_t *counts) {
    ROLLED for (unsigned n = 0; n < neurons; n++)
        if (r->words[n * r->depth]) counts[n] += ones(r->words[n * r->depth]);
}

/* ---- Encoders: one spike in each cycle that is large enough ---- */

typedef struct {
    float previous, size;
    int32_t edge; /* the bits of what crosses 0 upward as a cycle ends */
} cycle_state;

/* Floats of one sign are ordered as their bits are, and a Cortex-M compares those sooner. */
typedef union {
    float value;
    int32_t bits;
} sample;

/* Finds the steps in which a signal's cycles end, and their sizes. Returns how many there are. */
static inline int find_cycles(cycle_state *s, int at_peak, const float *in, int *steps,
                              float *sizes) {
    sample size = {s->size};
    int32_t last = s->edge;
    int count = 0;
    for (int t = 0; t < BLOCK; t++) {
        const float previous = t ? in[t - 1] : s->previous;
        const sample x = {in[t]}, edge = {at_peak ? previous - in[t] : in[t]};
        if (edge.bits > 0 && last <= 0 && (!at_peak || previous > 0)) {
            steps[count] = t;
            sizes[count++] = size.value;
            size.bits = 0;
        }
        last = edge.bits;
        if ((x.bits & INT32_MAX) > size.bits) size.bits = x.bits & INT32_MAX;
    }
    s->previous = in[BLOCK - 1];
    s->size = size.value;
    s->edge = last;
    return count;
}

/* If every cycle counts, a neuron fires whenever its signal rises above a `level` below 0. */
static ONE_COPY void crossings(float level, uint8_t *was_low, float in[][BLOCK], const raster *out) {
    const sample least = {level};
    ROLLED for (unsigned n = 0; n < out->size; n++) {
        const float *signal = in[n];
        word low = 0;
        IN_A_REGISTER(signal);
        UNROLLED for (int t = BLOCK - 1; t >= 0; t--) {
            const sample x = {signal[t]};
#if defined(__GNUC__) && defined(__thumb2__) /* the compiler would take five instructions */
            __asm__("cmp %1, %2\n\tadc %0, %0, %0" : "+r"(low) : "r"(x.bits), "r"(least.bits) : "cc");
#else
            low += low + ((uint32_t)x.bits >= (uint32_t)least.bits);
#endif
        }
        out->words[n * out->depth] = ~low & (low << 1 | was_low[n]) & UINT32_MAX >> (32 - BLOCK);
        was_low[n] = (uint8_t)(low >> (BLOCK - 1));
    }
}

/* With a warm start, the means follow in haste at first: by 4 / n of the way in step n. */
typedef struct {
    float haste, rising[BLOCK], falling[BLOCK];
} pace_state;

typedef struct {
    float threshold;
    float contrast; /* over the mean magnitude */
    float rising, falling; /* the share of the way to its input that this mean goes in a step */
    int warm_start;
    float *means;
    pace_state *pace;
    const raster *out;
} encoder;

static inline void set_pace(const encoder *e) {
    float haste = e->pace->haste || !e->warm_start ? e->pace->haste : 1;
    for (int t = 0; t < BLOCK; t++, haste *= 1 - haste / 4) {
        e->pace->rising[t] = haste > e->rising ? haste : e->rising;
        e->pace->falling[t] = haste > e->falling ? haste : e->falling;
    }
    e->pace->haste = haste;
}

/* Fills in the mean before each step, and returns that after the last. */
static inline float follow(const encoder *e, float mean, const float *in, float *before) {
    const float *rising = e->pace->rising, *falling = e->pace->falling;
    if (e->rising == e->falling)
        for (int t = 0; t < BLOCK; t++) {
            before[t] = mean;
            mean = FUSED(rising[t], SIZE(in[t]) - mean, mean);
        }
    else
        for (int t = 0; t < BLOCK; t++) {
            const sample gap = {SIZE(in[t]) - (before[t] = mean)};
            mean = FUSED((gap.bits > 0 ? rising : falling)[t], gap.value, mean);
        }
    return mean;
}

/* Populations that read the same signals share the search for their cycles. */
static inline void phase_locking(const encoder *encoders, int populations, int at_peak,
                                 cycle_state *states, float in[][BLOCK]) {
    const encoder *end = encoders + populations;
    for (const encoder *e = encoders; e < end; e++)
        if (e->contrast) set_pace(e);
    for (unsigned n = 0; n < encoders->out->size; n++) {
        float sizes[BLOCK], means[BLOCK];
        int steps[BLOCK];
        const int count = find_cycles(&states[n], at_peak, in[n], steps, sizes);
        for (const encoder *e = encoders; e < end; e++) {
            word spikes = 0;
            if (e->contrast) e->means[n] = follow(e, e->means[n], in[n], means);
            for (int k = 0; k < count; k++)
                if (sizes[k] > e->threshold &&
                    (!e->contrast || sizes[k] > e->contrast * means[steps[k]]))
                    spikes |= (word)1 << steps[k];
            e->out->words[n * e->out->depth] = spikes;
        }
    }
}

/* ---- Coincidence detectors without memory: a spike when both inputs arrive in one step ---- */

/* So many neighbours share one input, and take the other along a delay line: each a `step` of
 * 1 or -1 later than the one before. All those delays reach back by the same number of whole blocks. */
typedef struct {
    uint16_t count, shared, shared_delay, source, first_delay;
    int16_t step;
} delay_line;

static inline void coincidences(const delay_line *line, const raster *in, const raster *out) {
    for (word *to = out->words; to < out->words + out->size * out->depth; line++) {
        const word shared = delayed(in, line->shared, line->shared_delay);
        const word *w = in->words + line->source * in->depth + line->first_delay / BLOCK;
        const word newer = w[0], older = in->depth > 1 ? w[1] >> 1 : 0;
        word *end = to + line->count * out->depth;
        if (shared && (newer || older))
            for (int steps = line->first_delay % BLOCK; to < end; to += out->depth, steps += line->step)
                *to = shared & (newer << steps | older >> (BLOCK - 1 - steps));
        for (; to < end; to += out->depth) *to = 0;
    }
}

/* ---- Synapses: each axon has some runs of neighbouring targets, with a weight for each ---- */

typedef struct {
    uint16_t source, delay;
    uint32_t first_run; /* its runs end where the next axon's begin */
} axon;

typedef struct {
    uint16_t target, count;
    uint32_t first_weight;
} run;

typedef struct {
    const axon *axons;
    const run *runs;
    const int8_t *weights;
    unsigned size;
    float unit; /* volts */
} connection;

static inline void add_weights(const connection *c, const axon *a, float volts, float *to,
                               unsigned stride) {
    for (const run *r = c->runs + a[0].first_run; r < c->runs + a[1].first_run; r++) {
        const int8_t *weight = c->weights + r->first_weight, *end = weight + r->count;
        for (float *target = to + r->target * stride; weight < end; target += stride)
            *target = FUSED(volts, (float)*weight++, *target);
    }
}

/* Add the whole block's spikes to the targets' voltages. */
static inline void deliver_sum(const connection *c, const raster *in, float *voltages) {
    if (is_silent(in)) return;
    for (const axon *a = c->axons; a < c->axons + c->size; a++) {
        const word spikes = delayed(in, a->source, a->delay);
        if (spikes) add_weights(c, a, c->unit * (float)ones(spikes), voltages, 1);
    }
}

/* Add each spike to its targets' input in its own step. */
static inline void deliver_each(const connection *c, const raster *in, float inputs[][BLOCK]) {
    for (const axon *a = c->axons; a < c->axons + c->size; a++) {
        float *step = (float *)inputs;
        for (word spikes = delayed(in, a->source, a->delay); spikes; spikes >>= 1, step++)
            if (spikes & 1) add_weights(c, a, c->unit, step, BLOCK);
    }
}

/* ---- Leaky integrate-and-fire neurons that are updated in every step ---- */

typedef struct {
    float threshold;
    const float *bias; /* volts a step, or NULL */
    float decay, reset;
    unsigned refractory; /* steps */
    float current_decay;
} lif_type;

typedef struct {
    float voltage, current;
    unsigned waiting;
} lif_state;

static inline void lif(const lif_type *type, lif_state *states, float inputs[][BLOCK],
                       const raster *out) {
    for (unsigned n = 0; n < out->size; n++) {
        lif_state s = states[n];
        word spikes = 0;
        for (int t = 0; t < BLOCK; t++) {
            float input = inputs[n][t];
            if (type->current_decay) input = s.current = FUSED(type->current_decay, s.current, input);
            inputs[n][t] = 0;
            if (type->refractory && s.waiting) {
                s.waiting--;
                continue;
            }
            s.voltage = FUSED(type->decay, s.voltage, type->bias ? input + type->bias[n] : input);
            if (s.voltage > type->threshold) {
                spikes |= (word)1 << t;
                s.voltage = type->reset;
                s.waiting = type->refractory;
            }
        }
        if (SIZE(s.voltage) < 1e-20f) s.voltage = 0;
        if (SIZE(s.current) < 1e-20f) s.current = 0;
        states[n] = s;
        out->words[n * out->depth] = spikes;
    }
}

/* ---- The same, updated once in so many blocks. A spike subtracts the threshold ---- */

typedef struct {
    float threshold;
    const float *bias; /* volts a period, or NULL */
    unsigned blocks;
    float decay;
} periodic_lif_type;

static inline void periodic_lif(const periodic_lif_type *type, unsigned *blocks, float *voltages,
                                const raster *out) {
    *blocks = (*blocks + 1) % type->blocks;
    for (unsigned n = 0; n < out->size; n++) {
        word fired = 0;
        if (*blocks == 0) {
            float voltage = type->bias ? voltages[n] + type->bias[n] : voltages[n];
            if ((fired = voltage > type->threshold)) voltage -= type->threshold;
            voltages[n] = SIZE(voltage) > 1e-20f ? type->decay * voltage : 0;
        }
        out->words[n * out->depth] = fired << (BLOCK - 1);
    }
}
