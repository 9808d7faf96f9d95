/* The yardsticks, tuned by hand: eq. 1, 5 and 9 and nothing else, and the same for a furnished
   room with every sum done directly. Also a timer for callbacks. */
#include <stddef.h>
#include <string.h>
#include <time.h>

#ifdef __AVX512F__
#define LANES 16
#else
#define LANES 8
#endif
#define TAPS 512
#define MODEL 256
#define RING 1024

typedef float vec __attribute__((vector_size(4 * LANES), aligned(4)));
#define AT(pointer) (*(vec *)(pointer))

/* Filters are stored last tap first, and the rings hold every sample twice. */
typedef struct {
    float w[TAPS], center[TAPS], model[MODEL], filtered[2 * RING + 16];
} node;

typedef struct {
    float x[2 * RING];
    node nodes[];
} rig;

static inline float total(vec v) {
    typedef float quad __attribute__((vector_size(16)));
    union { vec whole; quad part[LANES / 4]; } u = {v};
    quad q = u.part[0] + u.part[1];
#if LANES == 16
    q += u.part[2] + u.part[3];
#endif
    return (q[0] + q[2]) + (q[1] + q[3]);
}

size_t rig_floats(int nodes) { return (sizeof(rig) + nodes * sizeof(node)) / sizeof(float); }

/* `in` is interleaved: one reference, then the errors. */
static void block(rig *r, int nodes, long clock, const float *in, float *out, int frames) {
    const float mu = 1e-3f, leak = 1e-4f;
    for (int i = 0; i < frames; i++) {
        size_t at = (clock + i) % RING;
        r->x[at] = r->x[at + RING] = in[i * (nodes + 1)];
    }
    for (int k = 0; k < nodes; k++) {
        node *n = &r->nodes[k];
        /* The whole block first: a vector load just after a scalar store would stall. */
        for (int i = 0; i < frames; i++) {
            size_t at = (clock + i) % RING;
            const float *x = r->x + at + RING - MODEL + 1;
            vec sum[4] = {0};
#pragma GCC unroll 16
            for (int t = 0; t < MODEL; t += 4 * LANES)
                for (int a = 0; a < 4; a++)
                    sum[a] += AT(n->model + t + a * LANES) * AT(x + t + a * LANES);
            n->filtered[at] = n->filtered[at + RING] = total((sum[0] + sum[1]) + (sum[2] + sum[3]));
        }
        for (int i = 0; i < frames; i++) {
            size_t oldest = (clock + i) % RING + RING - TAPS + 1;
            const float *x = r->x + oldest, *filtered = n->filtered + oldest;
            const float step = mu * in[i * (nodes + 1) + 1 + k];
            vec sum[4] = {0};
#pragma GCC unroll 2
            for (int t = 0; t < TAPS; t += 4 * LANES)
                for (int a = 0; a < 4; a++) {
                    int j = t + a * LANES;
                    vec w = AT(n->w + j);
                    sum[a] += w * AT(x + j);
                    AT(n->w + j) = w + leak * (AT(n->center + j) - w) + step * AT(filtered + j);
                }
            out[i * nodes + k] = -total((sum[0] + sum[1]) + (sum[2] + sum[3]));
        }
    }
}

/* Six nodes with a reference each, their leakage, and a center point on every reference. */
enum { SIX = 6, BLOCK = 32, LONG_MODEL = 2048, DELAY = 128, LONG_RING = 4096 };
typedef float ring[2 * LONG_RING + 48];

typedef struct {
    float leakage[SIX][LONG_MODEL][SIX], center[SIX][TAPS][SIX]; /* input, tap, output */
    float model[SIX][LONG_MODEL], deviation[SIX][TAPS];
    ring x[SIX], filtered[SIX], drive[SIX];
} room;

size_t room_floats(void) { return sizeof(room) / sizeof(float); }

static inline void append(ring history, size_t at, const float *samples) {
    memcpy(history + at, samples, 4 * BLOCK);
    memcpy(history + at + LONG_RING, samples, 4 * BLOCK);
}

/* Six inputs to six outputs. The lanes are samples, and the outputs share each load of them. */
static inline void mix(float result[SIX][BLOCK], const float *h, int taps, ring *in, size_t newest) {
    for (int i = 0; i < BLOCK; i += 2 * LANES) {
        vec early[SIX] = {0}, late[SIX] = {0};
        for (int input = 0; input < SIX; input++) {
            const float *x = in[input] + newest + i - taps + 1, *weights = h + input * taps * SIX;
            for (int t = 0; t < taps; t++) {
                vec a = AT(x + t), b = AT(x + t + LANES);
#pragma GCC unroll 6
                for (int o = 0; o < SIX; o++) {
                    early[o] += weights[t * SIX + o] * a;
                    late[o] += weights[t * SIX + o] * b;
                }
            }
        }
        for (int o = 0; o < SIX; o++) AT(result[o] + i) = early[o], AT(result[o] + i + LANES) = late[o];
    }
}

/* `in` is interleaved: the references, then the errors. */
static void room_block(room *r, long clock, const float *in, float *out) {
    const float mu = 1e-3f, leak = 1e-4f;
    size_t at = clock % LONG_RING, newest = at + LONG_RING;
    float rows[SIX][BLOCK], filtered[BLOCK];
    mix(rows, &r->leakage[0][0][0], LONG_MODEL, r->drive, newest - DELAY);
    for (int j = 0; j < SIX; j++) {
        for (int i = 0; i < BLOCK; i++) rows[j][i] = in[i * 2 * SIX + j] - rows[j][i];
        append(r->x[j], at, rows[j]);
    }
    mix(rows, &r->center[0][0][0], TAPS, r->x, newest);
    for (int k = 0; k < SIX; k++) {
        for (int i = 0; i < BLOCK; i += 2 * LANES) {
            const float *x = r->x[k] + newest + i - DELAY - LONG_MODEL + 1;
            vec early[4] = {0}, late[4] = {0};
            for (int t = 0; t < LONG_MODEL; t += 4)
                for (int a = 0; a < 4; a++) {
                    early[a] += r->model[k][t + a] * AT(x + t + a);
                    late[a] += r->model[k][t + a] * AT(x + t + a + LANES);
                }
            AT(filtered + i) = (early[0] + early[1]) + (early[2] + early[3]);
            AT(filtered + i + LANES) = (late[0] + late[1]) + (late[2] + late[3]);
        }
        append(r->filtered[k], at, filtered);
        for (int i = 0; i < BLOCK; i++) {
            size_t oldest = newest + i - TAPS + 1;
            const float *x = r->x[k] + oldest, *gradient = r->filtered[k] + oldest;
            const float step = mu * in[i * 2 * SIX + SIX + k];
            vec sum[4] = {0};
#pragma GCC unroll 2
            for (int t = 0; t < TAPS; t += 4 * LANES)
                for (int a = 0; a < 4; a++) {
                    int j = t + a * LANES;
                    vec v = AT(r->deviation[k] + j);
                    sum[a] += v * AT(x + j);
                    AT(r->deviation[k] + j) = v - leak * v + step * AT(gradient + j);
                }
            rows[k][i] = -rows[k][i] - total((sum[0] + sum[1]) + (sum[2] + sum[3]));
            out[i * SIX + k] = rows[k][i];
        }
        append(r->drive[k], at, rows[k]);
    }
}

/* The thread's own time, so that other programs do not count. */
static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

void time_room(room *r, const float *in, float *out, int blocks, double *took) {
    for (long b = 0; b < blocks; b++) {
        double began = now();
        room_block(r, b * BLOCK, in + b * BLOCK * 2 * SIX, out);
        took[b] = now() - began;
    }
}

void time_bare(rig *r, int nodes, const float *in, float *out, int frames, int blocks, double *took) {
    for (long b = 0; b < blocks; b++) {
        double began = now();
        block(r, nodes, b * frames, in + b * frames * (nodes + 1), out, frames);
        took[b] = now() - began;
    }
}

typedef int callback(const float *, float *, unsigned long, void *, unsigned long, void *);

void time_callback(callback *f, void *state, int inputs, const float *in, float *out, int frames,
                   int blocks, double *took) {
    for (long b = 0; b < blocks; b++) {
        double began = now();
        f(in + b * frames * inputs, out, frames, NULL, 0, state);
        took[b] = now() - began;
    }
}

/* Multiply-adds a second, from registers alone. */
double peak_rate(float seed, float *sink) {
    enum { CHAINS = 12, ROUNDS = 1000000 };
    vec sum[CHAINS], factor = (vec){0} + seed, term = factor * 0.5f;
    for (int a = 0; a < CHAINS; a++) sum[a] = factor * (float)a;
    double began = now();
    for (long i = 0; i < ROUNDS; i++)
#pragma GCC unroll 12
        for (int a = 0; a < CHAINS; a++) sum[a] = sum[a] * factor + term;
    for (int a = 0; a < CHAINS; a++) *sink += total(sum[a]);
    return (double)CHAINS * ROUNDS * LANES / (now() - began);
}
