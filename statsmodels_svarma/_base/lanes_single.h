/* The part of lanes.h for floats: 16 lanes with AVX-512, 8 with AVX2, and else 4. */
#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <xmmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

typedef float Real __attribute__((vector_size(4 * LANES), aligned(4)));
typedef unsigned int Bits __attribute__((vector_size(4 * LANES), aligned(4)));

#if LANES == 16 && defined(__AVX512F__)
static inline Real every(float x) { return _mm512_set1_ps(x); }
static inline Real if_less(Real a, Real b, Real yes, Real no) {
    return _mm512_mask_blend_ps(_mm512_cmp_ps_mask(a, b, _CMP_LT_OQ), no, yes);
}
static inline int any_less(Real a, Real b) { return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ); }
static inline Real lanes_sqrt(Real x) { return _mm512_sqrt_ps(x); }
static inline Real rounded(Real x) { return _mm512_roundscale_ps(x, 0); }
static inline Real shifted(Real x, Real k) { return _mm512_scalef_ps(x, k); }
static inline Real mantissa(Real x, Real *k) {
    Real m = _mm512_getmant_ps(x, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_nan);
    *k = _mm512_getexp_ps(x) - _mm512_getexp_ps(m);
    return m;
}
#define at_least(floor, x) _mm512_max_ps(every(floor), x)
#elif LANES == 8
static inline Real every(float x) { return _mm256_set1_ps(x); }
static inline Real if_less(Real a, Real b, Real yes, Real no) {
    return _mm256_blendv_ps(no, yes, _mm256_cmp_ps(a, b, _CMP_LT_OQ));
}
static inline int any_less(Real a, Real b) {
    return _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ));
}
static inline Real lanes_sqrt(Real x) { return _mm256_sqrt_ps(x); }
static inline Real rounded(Real x) { return _mm256_round_ps(x, 0); }
/* x 2^k, for whole k from -126 on. */
static inline Real shifted(Real x, Real k) {
    return x * (Real)(((Bits)_mm256_cvtps_epi32(_mm256_min_ps(k, every(128))) + 127) << 23);
}
/* x = 2^k m, with m from 3/4 to 3/2. */
static inline Real mantissa(Real x, Real *k) {
    Bits exponent = (((Bits)x + 0x00400000U) >> 23) - 127;
    *k = _mm256_cvtepi32_ps((__m256i)exponent);
    return (Real)((Bits)x - (exponent << 23));
}
#define at_least(floor, x) _mm256_max_ps(every(floor), x)
#else
static inline Real every(float x) { return x - (Real){0}; }
static inline Real if_less(Real a, Real b, Real yes, Real no) {
    Bits less = (Bits)(a < b);
    return (Real)((less & (Bits)yes) | (~less & (Bits)no));
}
#if LANES == 4 && defined(__SSE2__)
static inline int any_less(Real a, Real b) { return _mm_movemask_ps(_mm_cmplt_ps(a, b)); }
static inline Real lanes_sqrt(Real x) { return _mm_sqrt_ps(x); }
#define at_least(floor, x) _mm_max_ps(every(floor), x)
#define at_most(ceiling, x) _mm_min_ps(every(ceiling), x)
#else
static inline int any_less(Real a, Real b) {
    int found = 0;
    for (int i = 0; i < LANES; i++) found |= a[i] < b[i];
    return found;
}
static inline Real lanes_sqrt(Real x) {
#if LANES == 4 && defined(__aarch64__)
    return (Real)vsqrtq_f32((float32x4_t)x);
#else
    for (int i = 0; i < LANES; i++) x[i] = sqrtf(x[i]);
    return x;
#endif
}
#define at_least(floor, x) if_less(x, every(floor), every(floor), x)
#define at_most(ceiling, x) if_less(every(ceiling), x, every(ceiling), x)
#endif
/* Adding this rounds a number to an integer, which the low bits then hold. */
#define ROUNDER 12582912.0f
static inline Real rounded(Real x) { return (x + ROUNDER) - ROUNDER; }
static inline Real shifted(Real x, Real k) {
    return x * (Real)((Bits)(at_most(128, k) + (ROUNDER + 127)) << 23);
}
static inline Real mantissa(Real x, Real *k) {
    Bits exponent = (((Bits)x + 0x00400000U) >> 23) - 127;
    *k = (Real)((Bits)every(ROUNDER) + exponent) - ROUNDER;
    return (Real)((Bits)x - (exponent << 23));
}
#endif

static inline Real lanes_abs(Real x) { return (Real)((Bits)x & ~(Bits)every(-0.0f)); }

/* Good to 3e-7 (1 + |x|). It stays at exp(-30) below that, clear of slow subnormals. */
static inline Real lanes_exp(Real x) {
    x = at_least(-30, x) * 1.44269504f;
    Real k = rounded(x), r = x - k, high = 0.055503571f + r * (0.00966637369f + r * 0.00133908674f);
    return shifted(1 + r * (0.693147188f + r * (0.240223489f + r * high)), k);
}

/* Good to 4e-7 and rounding, for normal positive numbers; infinity gives NaN. */
static inline Real lanes_log(Real x) {
    Real k, t = mantissa(x, &k) - 1, t2 = t * t;
    Real high = (-0.17264955f + t * 0.144368175f) + t2 * -0.0723116919f;
    Real middle = (-0.249831637f + t * 0.200531841f) + t2 * high;
    Real series = t + t2 * ((-0.500000793f + t * 0.333321569f) + t2 * middle);
    return k * 0.693147181f + (x * 0 + series);
}
