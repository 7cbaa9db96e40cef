/* A Real holds LANES numbers, one for each of several independent problems.
 *
 * Kernels written in Reals are compiled for one lane, as plain C, and for more, with the
 * vector types of GCC and Clang. NaN passes through every function here. With SINGLE the
 * numbers are floats, so twice as many fit in a register.
 */
#ifndef SVARMA_LANES_H
#define SVARMA_LANES_H

#include <math.h>

/* clang-cl, on Windows, does not define __GNUC__. */
#if !defined(LANES) || !(defined(__GNUC__) || defined(__clang__))
#undef LANES
#undef SINGLE
#define LANES 1
#endif

#ifdef SINGLE
typedef float Number;
#define TINY 1e-30f
#define SMALL 1e-12f /* its cube is not subnormal */
#else
typedef double Number;
#define TINY 1e-200
#define SMALL 1e-30
#endif

#if LANES == 1

typedef double Real;
static inline Real every(double x) { return x; }
static inline Real if_less(Real a, Real b, Real yes, Real no) { return a < b ? yes : no; }
static inline int any_less(Real a, Real b) { return a < b; }
#define lanes_abs fabs
#define lanes_sqrt sqrt
#define lanes_exp exp
#define lanes_log log
#define lanes_log1p log1p

#elif defined(SINGLE)

#include "lanes_single.h"

#else

typedef double Real __attribute__((vector_size(8 * LANES), aligned(8)));
typedef unsigned long long Bits __attribute__((vector_size(8 * LANES), aligned(8)));

#if LANES == 8
#include <immintrin.h>
static inline Real every(double x) { return _mm512_set1_pd(x); }
static inline Real if_less(Real a, Real b, Real yes, Real no) {
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), no, yes);
}
static inline int any_less(Real a, Real b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
static inline Real lanes_sqrt(Real x) { return _mm512_sqrt_pd(x); }
#elif LANES == 4
#include <immintrin.h>
static inline Real every(double x) { return (Real){x, x, x, x}; }
static inline Real if_less(Real a, Real b, Real yes, Real no) {
    return _mm256_blendv_pd(no, yes, _mm256_cmp_pd(a, b, _CMP_LT_OQ));
}
static inline int any_less(Real a, Real b) {
    return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ));
}
static inline Real lanes_sqrt(Real x) { return _mm256_sqrt_pd(x); }
#else
static inline Real every(double x) { return (Real){x, x}; }
static inline Real if_less(Real a, Real b, Real yes, Real no) {
    Bits less = (Bits)(a < b);
    return (Real)((less & (Bits)yes) | (~less & (Bits)no));
}
static inline int any_less(Real a, Real b) { return (a[0] < b[0]) | (a[1] < b[1]); }
static inline Real lanes_sqrt(Real x) { return (Real){sqrt(x[0]), sqrt(x[1])}; }
#endif

static inline Real lanes_abs(Real x) { return (Real)((Bits)x & ~(Bits)every(-0.0)); }

/* Adding this rounds a number to an integer, which the low bits then hold. */
#define ROUNDER 6755399441055744.0

/* Good to 1e-14. It stays at exp(-600) below that, to keep clear of slow subnormals. */
static inline Real lanes_exp(Real x) {
    x = if_less(x, every(-600), every(-600), x);
    Real shifted = x * 1.4426950408889634 + ROUNDER, k = shifted - ROUNDER;
    Real r = x - k * 6.93147180369123816490e-01 - k * 1.90821492927058770002e-10;
    Real r2 = r * r, r4 = r2 * r2;
    Real low = (1 + r) + r2 * (0.5 + r * (1.0 / 6));
    Real middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
    Real high = (1.0 / 40320 + r * (1.0 / 362880))
        + r2 * (1.0 / 3628800 + r * (1.0 / 39916800));
    Real power = (Real)(((Bits)shifted + 1023) << 52);
    Real result = (low + r4 * (middle + r4 * high)) * power;
    return if_less(every(709), x, every(INFINITY), result);
}

/* Good to 1e-15, for normal positive numbers; infinity gives NaN. */
static inline Real lanes_log(Real x) {
    /* x = 2^k m with m from sqrt(1/2) to sqrt(2), and log m = 2 atanh(s). */
    Bits exponent = ((Bits)x + 0x00095f619980c433ULL) >> 52;
    Real m = (Real)((Bits)x - ((exponent - 1023) << 52));
    Real k = (Real)((Bits)every(ROUNDER) + exponent) - (ROUNDER + 1023);
    Real s = (m - 1) / (m + 1), s2 = s * s, s4 = s2 * s2, s8 = s4 * s4;
    Real low = (2 + s2 * (2.0 / 3)) + s4 * (2.0 / 5 + s2 * (2.0 / 7));
    Real high = (2.0 / 9 + s2 * (2.0 / 11)) + s4 * (2.0 / 13 + s2 * (2.0 / 15));
    Real series = low + s8 * (high + s8 * (2.0 / 17));
    return s * series + (k * 0.6931471805599453 + (x - x));
}

#endif

/* As many doubles as fit in the register of a Real. */
#if LANES == 1
typedef double Doubles;
#else
typedef double Doubles __attribute__((vector_size(sizeof(Real)), aligned(8), may_alias));
#endif

#if LANES > 1
/* The second term restores what rounding drops from 1 + x. */
static inline Real lanes_log1p(Real x) {
    Real sum = 1 + x, dropped = (x - (sum - 1)) * (1 - x);
    return lanes_log(sum) + if_less(x, every(1), dropped, every(0));
}
#endif

/* A sum of logarithms is kept as a product, until that grows large or small. */
static inline void add_log(Real *total, Real *product, Real factor) {
    *product *= factor;
    if (any_less(*product, every(SMALL)) | any_less(every(1 / SMALL), *product)) {
        *total += lanes_log(*product);
        *product = every(1);
    }
}

#endif
