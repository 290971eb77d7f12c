/* Reading a direction off the map's spike counts, for binloc.c alone. This does not spike.
 *
 * The settings are those in export.json.
 */

typedef struct {
    float ahead, left, up;
} vector;

/* Two logistic regressions on how clear the peak is: for the direction, and the lateral angle. */
enum { SIGNS = 6 };
typedef struct {
    float direction[SIGNS], lateral[SIGNS];
    float near, near_lateral; /* the cosines of the angles within which an answer is right */
    float sure, most_spikes, least_margin;
} fit_type;

typedef struct {
    const vector *places;
    unsigned size;
    float uneven, deviations, burst, stray, summit, span, same_side, nearness, rival;
    const fit_type *fit; /* or NULL */
} map_type;

enum { FRAMES = BINLOC_HOPS * BINLOC_HOP / BINLOC_FRAME };

static inline float cosine(vector a, vector b) {
    return a.ahead * b.ahead + a.left * b.left + a.up * b.up;
}

static inline unsigned busiest(const map_type *map, const uint32_t *counts) {
    unsigned best = 0;
    ROLLED for (unsigned n = 1; n < map->size; n++)
        if (counts[n] > counts[best]) best = n;
    return best;
}

static inline int is_heard(const map_type *map, const uint32_t *counts) {
    float mean = 0;
    ROLLED for (unsigned n = 0; n < map->size; n++) mean += (float)counts[n];
    mean /= (float)map->size;
    return (float)counts[busiest(map, counts)] >
           map->uneven * mean + map->deviations * sqrtf(mean + map->burst + map->stray * FRAMES);
}

static inline float chance(const float *weights, const float *signs) {
    float log_odds = 0;
    ROLLED for (int n = 0; n < SIGNS; n++) log_odds += weights[n] * signs[n];
    return 1 / (1 + expf(-log_odds));
}

static inline void judge(const map_type *map, const uint32_t *counts, binloc_result *result) {
    const fit_type *fit = map->fit;
    const unsigned best = busiest(map, counts);
    const vector peak = map->places[best];
    const float top = (float)counts[best], across = hypotf(peak.ahead, peak.up);
    float elsewhere = 0, aside = 0; /* the greatest counts of places that would make it wrong */
    ROLLED for (unsigned n = 0; n < map->size; n++) {
        const vector v = map->places[n];
        const float count = (float)counts[n];
        if (count > elsewhere && cosine(v, peak) < fit->near) elsewhere = count;
        if (count > aside && v.left * peak.left + hypotf(v.ahead, v.up) * across < fit->near_lateral)
            aside = count;
    }
    const float signs[SIGNS] = {
        1,
        logf(top < fit->most_spikes ? top : fit->most_spikes),
        logf(top / FRAMES),
        logf(1 + fit->least_margin - elsewhere / top),
        logf(1 + fit->least_margin - aside / top),
        peak.left * peak.left,
    };
    const float direction = chance(fit->direction, signs);
    result->ambiguous = direction < fit->sure;
    result->confidence = result->ambiguous ? chance(fit->lateral, signs) : direction;
}

/* The neighbours that nearly reach the peak pull it their way. */
static inline vector mean_vector(const map_type *map, const uint32_t *counts) {
    const unsigned best = busiest(map, counts);
    vector sum = {0, 0, 0};
    ROLLED for (unsigned n = 0; n < map->size; n++) {
        const vector v = map->places[n];
        const float pull = (float)counts[n] - map->summit * (float)counts[best];
        if (pull <= 0 || cosine(v, map->places[best]) <= map->nearness) continue;
        sum.ahead += pull * v.ahead;
        sum.left += pull * v.left;
        sum.up += pull * v.up;
    }
    return sum;
}

/* The same for a map that is even in the sine, where a peak may be of any width. */
static inline vector mean_sine(const map_type *map, const uint32_t *counts) {
    unsigned n = busiest(map, counts);
    const float foot = map->summit * (float)counts[n];
    float total = 0, moment = 0;
    while (n && (float)counts[n - 1] > foot) n--;
    for (; n < map->size && (float)counts[n] > foot; n++) {
        total += (float)counts[n] - foot;
        moment += ((float)counts[n] - foot) * (float)n;
    }
    const float sine = map->span * (2 * moment / total / (float)(map->size - 1) - 1);
    const vector mean = {SIZE(sine) < 1 ? sqrtf(1 - sine * sine) : 0, sine, 0};
    return mean;
}

static inline void read_map(const map_type *map, binloc_result *result) {
    const uint32_t *counts = result->counts;
#if BINLOC_MAPS > 1
    const uint32_t *novel = counts + map->size;
    const float left = map->places[busiest(map, counts)].left;
    uint32_t there = 0;
    ROLLED for (unsigned n = 0; n < map->size; n++)
        if (SIZE(map->places[n].left - left) < map->same_side && novel[n] > there) there = novel[n];
    const int elsewhere = (float)there < map->rival * (float)novel[busiest(map, novel)];
    if (is_heard(map, novel) && (elsewhere || !is_heard(map, counts))) counts = novel;
#endif
    if (!(result->heard = is_heard(map, counts))) return;

    const vector sum = map->span ? mean_sine(map, counts) : mean_vector(map, counts);
    const float degrees = 57.29578f;
    result->azimuth = degrees * atan2f(sum.left, sum.ahead);
    result->elevation = degrees * atan2f(sum.up, hypotf(sum.ahead, sum.left));
    result->lateral = degrees * atan2f(sum.left, hypotf(sum.ahead, sum.up));
    if (map->fit) judge(map, counts, result);
}
