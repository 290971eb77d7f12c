/* The parts of a network whose neurons are updated once a period, for binloc.c alone. */

/* ---- Encoders of loudness: one of each pair fires as it rises, and the other as it falls ---- */

typedef struct {
    const uint16_t *signals; /* that each pair hears */
    unsigned period, warming; /* steps */
    float decay, ratio, inverse, floor;
} level_type;

typedef struct {
    float power, sent;
} level_state;

static inline void level_changes(const level_type *type, level_state *s, unsigned *age,
                                 float in[][BLOCK], const raster *out) {
    ROLLED for (unsigned n = 0; n < out->size / 2; n++) {
        const float *x = in[type->signals[n]];
        float power = s[n].power;
        sample sent = {s[n].sent};
        word rose = 0, fell = 0;
        IN_A_REGISTER(x);
        ROLLED for (unsigned start = 0; start < BLOCK; start += type->period) {
            const sample above = {power * type->inverse}, below = {power * type->ratio};
            word step = (word)1 << start;
            const word last = step << (type->period - 1) << 1;
            if (sent.bits < above.bits)
                ROLLED while (step != last) {
                    rose |= step;
                    step += step;
                    sent.value *= type->ratio;
                    if (sent.bits >= above.bits) break;
                }
            else if (sent.bits > below.bits)
                ROLLED while (step != last) {
                    fell |= step;
                    step += step;
                    sent.value *= type->inverse;
                    if (sent.bits <= below.bits) break;
                }
            power = FUSED(type->decay, power, type->floor);
            UNROLLED for (unsigned t = 0; t < type->period; t++)
                power = FUSED(x[start + t], x[start + t], power);
            if (*age + start < type->warming) sent.value = power;
        }
        s[n].power = power;
        s[n].sent = sent.value;
        out->words[2 * n * out->depth] = rose;
        out->words[(2 * n + 1) * out->depth] = fell;
    }
    if (*age < type->warming) *age += BLOCK;
}

/* ---- Current-based neurons, in whole numbers as on a chip. All of them are in one array ---- */

typedef struct {
    int32_t current, voltage;
} cell;

enum { WEIGHT_UNIT = 1024 }; /* of a current, for each step of an 8-bit weight */

/* Neuron n has the bytes from starts[n] to starts[n + 1]. They are runs of neighbouring targets:
 * the first one's number as two bytes, the number of weights, and those weights. */
typedef struct {
    const AXON_INDEX *starts;
    const int8_t *bytes;
} axons;

/* A run has at most 48 weights. Jumping into a row of additions saves a loop's bookkeeping. */
#define ADD_1(k) case k + 1: to[k].current += size * weights[k]; FALL_THROUGH
#define ADD_4(k) ADD_1(k + 3) ADD_1(k + 2) ADD_1(k + 1) ADD_1(k)
#define ADD_16(k) ADD_4(k + 12) ADD_4(k + 8) ADD_4(k + 4) ADD_4(k)

static inline void add_runs(const int8_t *byte, const int8_t *end, int32_t size, cell *cells) {
    do {
        cell *to = cells + (byte[0] * 128 + byte[1]);
        const int8_t count = byte[2], *weights = byte + 3;
        byte = weights + count;
        switch (count) {
            ADD_16(32) ADD_16(16) ADD_16(0)
            case 0: break;
            default: NEVER;
        }
    } while (byte < end);
}

static ONE_COPY void send(const int8_t *byte, const int8_t *end, cell *cells) {
    add_runs(byte, end, WEIGHT_UNIT, cells);
}

/* A fast population's spikes are counted in each block, and sent once a period. */
static ONE_COPY void send_counts(const axons *a, unsigned size, uint32_t *counts, cell *cells) {
    ROLLED for (unsigned n = 0; n < size; n++) {
        const int8_t *first = a->bytes + a->starts[n], *end = a->bytes + a->starts[n + 1];
        if (counts[n] && first < end) add_runs(first, end, WEIGHT_UNIT * (int32_t)counts[n], cells);
        counts[n] = 0;
    }
}

/* The axon of a neuron whose only targets are one neuron and the next. */
typedef struct {
    uint16_t target;
    int8_t weights[2];
} short_axon;

static inline void send_short(const short_axon *a, unsigned spikes, cell *cells) {
    const int32_t size = WEIGHT_UNIT * (int32_t)spikes;
    cells[a->target].current += size * a->weights[0];
    if (a->weights[1]) cells[a->target + 1].current += size * a->weights[1];
}

static inline void send_block(const short_axon *a, const raster *in, cell *cells) {
    ROLLED for (unsigned n = 0; n < in->size; n++)
        if (a[n].weights[0]) send_short(&a[n], many_ones(in->words[n * in->depth]), cells);
}

/* As `coincidences` and then `send_block`, without keeping the detectors' spikes. */
static ONE_COPY void send_coincidences(const delay_line *line, const raster *in,
                                       const short_axon *a, unsigned size, cell *cells) {
    ROLLED for (const short_axon *last = a + size; a < last; a += line++->count) {
        const word shared = delayed(in, line->shared, line->shared_delay);
        const word *w = in->words + line->source * in->depth + line->first_delay / BLOCK;
        const word older = in->depth > 1 ? w[1] << (32 - BLOCK) : 0;
        if (!shared) continue;
        /* From the shortest delay on, each detector hears the other input a step later. */
        const int back = line->step < 0 ? line->count - 1 : 0, step = back ? -1 : 1;
        uint64_t other = ((uint64_t)w[0] << 32 | older) << (line->first_delay % BLOCK - back);
        const short_axon *own = a + back, *end = a + (line->count - 1 - back);
        for (;; own += step, other += other) {
            const word spikes = shared & (word)(other >> 32);
            if (spikes) send_short(own, ones(spikes), cells);
            if (own == end) break;
        }
    }
}

typedef struct {
    int32_t current_decay; /* as a share of 2^31 */
    int32_t threshold;
} cell_kind;

typedef struct {
    unsigned first, size, kinds; /* its neurons are of each kind in turn */
    const cell_kind *kind;
    int32_t decay;
    const int32_t *drive; /* or NULL */
    const axons *targets; /* or NULL */
    const raster *out; /* or NULL */
} slow_type;

static inline int32_t decayed(int32_t value, int32_t share) {
    return 2 * (int32_t)((int64_t)value * share >> 32);
}

/* Its spikes arrive at once, so each population must be updated after those that it hears. */
static inline void slow_lif(const slow_type *type, cell *cells) {
    for (unsigned k = 0; k < type->kinds; k++) {
        const cell_kind kind = type->kind[k];
        const int32_t decay = type->decay;
        const axons *a = type->targets;
        cell *own = cells + type->first;
        IN_PAIRS for (unsigned n = k; n < type->size; n += type->kinds) {
            const int32_t current = own[n].current + (type->drive ? type->drive[n] : 0);
            const int32_t voltage = decayed(own[n].voltage, decay) + current;
            own[n].current = decayed(own[n].current, kind.current_decay);
            if (decay) own[n].voltage = voltage;
            if (voltage <= kind.threshold) continue;
            own[n].voltage = 0;
            if (a && a->starts[n] < a->starts[n + 1])
                send(a->bytes + a->starts[n], a->bytes + a->starts[n + 1], cells);
            if (type->out) type->out->words[n] = (word)1 << (BLOCK - 1);
        }
    }
}
