/* Which vector instructions this processor has, and the system supports. */
#if defined(__GNUC__) && defined(__x86_64__)

#define has_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define has_avx512() __builtin_cpu_supports("avx512f")

#elif defined(__clang__) && defined(__x86_64__)

/* clang-cl has that builtin only with a library that Microsoft's linker is not given. */
#include <cpuid.h>

/* Whether the processor has `feature`, and the system saves its `registers`. */
static int has_feature(unsigned feature, unsigned registers) {
    const unsigned needed = bit_OSXSAVE | bit_AVX | bit_FMA;
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & needed) != needed) return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & registers) != registers) return 0;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & feature);
}
#define has_avx2() has_feature(bit_AVX2, 0x06)
#define has_avx512() has_feature(bit_AVX512F, 0xe6)

#else

#define has_avx2() 0
#define has_avx512() 0

#endif
