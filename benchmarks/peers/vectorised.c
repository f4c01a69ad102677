/* The harmonic trap for gcc to vectorise with libmvec: replicas side by side, and no event
 * detection. Compile with -DREAL=float or -DREAL=double.
 *
 * Each library function has a loop of its own. A call spills every vector register, and gcc would
 * fuse sin and cos of one angle into a sincos that it cannot vectorise. */
#include <stdint.h>
#include <tgmath.h>

enum { CELLS = 256, PAIRS = CELLS / 2 };
typedef REAL real;
static const real PI = 3.14159265358979323846;

static inline uint32_t rotate(uint32_t word, int bits) { return word << bits | word >> (32 - bits); }

/* xoshiro128++, as in our kernels */
static inline int32_t next(uint32_t s[4][CELLS], int i) {
    uint32_t a = s[0][i], b = s[1][i], c = s[2][i], d = s[3][i];
    s[0][i] = a ^ b ^ d;
    s[1][i] = a ^ b ^ c;
    s[2][i] = a ^ c ^ b << 9;
    s[3][i] = rotate(b ^ d, 11);
    return rotate(a + d, 7) + a;
}

/* Box-Muller, with the given variance. */
static inline void draw(uint32_t state[restrict 4][CELLS], real *restrict noise, real variance) {
    _Alignas(64) real radius[PAIRS], phase[PAIRS];
    for (int i = 0; i < PAIRS; i++) {
        radius[i] = ((next(state, i) & INT32_MAX) | 1) * (real)0x1p-31;
        phase[i] = next(state, PAIRS + i) * (PI * (real)0x1p-31);
    }
    for (int i = 0; i < PAIRS; i++) radius[i] = sqrt(fabs(2 * variance * log(radius[i])));
    for (int i = 0; i < PAIRS; i++) noise[i] = radius[i] * sin(phase[i]);
    for (int i = 0; i < PAIRS; i++) noise[PAIRS + i] = radius[i] * cos(phase[i]);
}

void simulate(uint32_t state[restrict 4][CELLS], real *restrict theta, real *restrict y, long steps,
              double tau, double stiffness, double step) {
    const real kappa = stiffness, dt = step, turn = step / tau;
    _Alignas(64) real x[CELLS] = {0}, noise[CELLS], px[CELLS], py[CELLS], sine[CELLS];
    while (steps--) {
        draw(state, noise, 2 * dt);
        for (int i = 0; i < CELLS; i++) px[i] = cos(theta[i]);
        for (int i = 0; i < CELLS; i++) py[i] = sin(theta[i]);
        for (int i = 0; i < CELLS; i++) {
            real pull = kappa * x[i], vx = px[i] - pull;
            real cross = pull * py[i] / sqrt(vx * vx + py[i] * py[i] + (real)1e-30);
            sine[i] = fmax(fmin(cross, (real)1), (real)-1);
            x[i] += vx * dt;
            y[i] += py[i] * dt;
        }
        for (int i = 0; i < CELLS; i++) theta[i] += asin(sine[i]) * turn + noise[i];
    }
}
