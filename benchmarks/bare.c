/* The yardstick: eq. 1, 5 and 9 and nothing else, tuned by hand. Also a timer for callbacks. */
#include <stddef.h>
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

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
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
