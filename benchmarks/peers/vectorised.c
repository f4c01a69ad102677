/* The harmonic trap for gcc to vectorise with libmvec: replicas side by side, noise drawn in
 * blocks, and no event detection. Compile with -DREAL=float or -DREAL=double. */
#include <stdint.h>
#include <tgmath.h>

enum { CELLS = 128, BLOCK = 32 };
typedef REAL real;
static const real PI = 3.14159265358979323846;

static inline uint32_t rotate(uint32_t word, int bits) { return word << bits | word >> (32 - bits); }

/* xoshiro128++, as in our kernels */
static inline uint32_t next(uint32_t s[4][CELLS], int i) {
    uint32_t a = s[0][i], b = s[1][i], c = s[2][i], d = s[3][i];
    s[0][i] = a ^ b ^ d;
    s[1][i] = a ^ b ^ c;
    s[2][i] = a ^ c ^ b << 9;
    s[3][i] = rotate(b ^ d, 11);
    return rotate(a + d, 7) + a;
}

/* gcc would fuse sin and cos of one angle into a sincos that it cannot vectorise. */
static inline real cosine(real angle) { return sin(angle + PI / 2); }

void simulate(uint32_t state[restrict 4][CELLS], real *restrict theta, real *restrict y, long steps,
              double tau, double stiffness, double step) {
    const real kappa = stiffness, dt = step, turn = step / tau, kick = sqrt(2 * step);
    _Alignas(64) real x[CELLS] = {0}, noise[BLOCK][CELLS];
    for (long done = 0; done < steps; done += BLOCK) {
        for (int k = 0; k < BLOCK; k += 2) {
#pragma omp simd
            for (int i = 0; i < CELLS; i++) {
                real uniform = ((int32_t)(next(state, i) >> 1) + (real)0.5) * (real)0x1p-31;
                real angle = (int32_t)next(state, i) * (PI * (real)0x1p-31);
                real radius = kick * sqrt(-2 * log(uniform));
                noise[k][i] = radius * sin(angle);
                noise[k + 1][i] = radius * cosine(angle);
            }
        }
        for (int k = 0; k < BLOCK; k++) {
#pragma omp simd
            for (int i = 0; i < CELLS; i++) {
                real px = cosine(theta[i]), py = sin(theta[i]), pull = kappa * x[i];
                x[i] += (px - pull) * dt;
                y[i] += py * dt;
                theta[i] += atan(pull * py / (fabs(1 - pull * px) + (real)1e-30)) * turn + noise[k][i];
            }
        }
    }
}
