/* Real lanes: a vector type of the widest registers that the compiler may use. Included by lanes.h. */

/* LANES_ISA is the start of a name in the x86-64 vector function ABI: instruction set, no mask, number of lanes. */
#if defined(__AVX512F__)
#define LANES_BYTES 64
#define LANES_ISA64 _ZGVeN8
#define LANES_ISA32 _ZGVeN16
#elif defined(__AVX2__)
#define LANES_BYTES 32
#define LANES_ISA64 _ZGVdN4
#define LANES_ISA32 _ZGVdN8
#else
#define LANES_BYTES 16
#define LANES_ISA64 _ZGVbN2
#define LANES_ISA32 _ZGVbN4
#endif
#ifdef LANES_FLOAT64
#define LANES_ISA LANES_ISA64
#else
#define LANES_ISA LANES_ISA32
#endif

typedef lanes_real lanes_number;
typedef lanes_real lanes __attribute__((vector_size(LANES_BYTES)));
typedef lanes_bits lanes_mask __attribute__((vector_size(LANES_BYTES)));

#define LANES_EACH(i) for (unsigned i = 0; i < LANES_BYTES / sizeof(lanes_real); i++)

/* Subtracting +0 keeps the sign of a zero. */
LANES_INLINE lanes lanes_splat(lanes_real value) { return value - (lanes){0}; }
LANES_INLINE lanes_mask lanes_less(lanes a, lanes b) { return (lanes_mask)(a < b); }

LANES_INLINE lanes lanes_choose(lanes_mask mask, lanes a, lanes b) {
    return (lanes)((mask & (lanes_mask)a) | (~mask & (lanes_mask)b));
}

LANES_INLINE int lanes_any(lanes_mask mask) {
    lanes_bits found = 0;
    LANES_EACH(i) found |= mask[i];
    return found != 0;
}

LANES_INLINE lanes lanes_absolute(lanes a) { return (lanes)((lanes_mask)a & ~(lanes_mask)lanes_splat(-0.0)); }

LANES_INLINE lanes lanes_floor(lanes a) {
    LANES_EACH(i) a[i] = LANES_LIBM(floor)(a[i]);
    return a;
}

/* glibc's vector routines are good to 4 ulps, but do not keep to the range or hit the exact values that the scalar ones
 * do. arccos(cos(x)) would be NaN near 0, and floor(log10(1000)) would be 2. The compiler decides on the name. */
#define LANES_IS(routine) (__builtin_strcmp(name, #routine) == 0)

LANES_INLINE lanes lanes_mended1(const char *name, lanes a, lanes y) {
    lanes one = lanes_splat(1), size = lanes_absolute(y);
    if (LANES_IS(sin) || LANES_IS(cos) || LANES_IS(tanh) || LANES_IS(erf)) {
        /* A number just above 1 has the bits of 1 and some of the last, and NaN is not above 1. */
        return (lanes)((lanes_mask)y & ~(lanes_less(one, size) & 0xFF));
    }
    if (LANES_IS(cbrt)) {
        lanes step = (a / (y * y) - y) / 3;
        return lanes_choose(lanes_less(lanes_absolute(step), size), y + step, y);
    }
    if (LANES_IS(log10)) {
        lanes shift = lanes_splat(sizeof(lanes_real) == 8 ? 0x1.8p52 : 0x1.8p23), whole = (y + shift) - shift;
        lanes ulps = lanes_splat(8 * (sizeof(lanes_real) == 8 ? DBL_EPSILON : FLT_EPSILON));
        lanes_mask is_close = lanes_less(lanes_absolute(y - whole), ulps * size);
        if (lanes_any(is_close)) LANES_EACH(i) if (is_close[i]) y[i] = LANES_LIBM(log10)(a[i]);
    }
    return y;
}

LANES_INLINE lanes lanes_mended2(const char *name, lanes a, lanes b, lanes y) {
    if (LANES_IS(hypot)) {
        a = lanes_absolute(a), b = lanes_absolute(b);
        lanes_mask is_less = lanes_less(a, b);
        lanes larger = lanes_choose(is_less, b, a), smaller = lanes_choose(is_less, a, b);
        return lanes_choose(lanes_less(y, larger) | lanes_less(smaller, larger * lanes_splat(0x1p-27)), larger, y);
    }
    return y;
}

/* LANES_ROUTINE1(sin) defines lanes_sin. glibc's vector version is a weak symbol: if this glibc lacks it, its address
 * is null and the scalar routine runs on each lane. */
#if defined(SYMUTP_LIBMVEC) && defined(__x86_64__)
#define LANES_VECTOR(signature, name) LANES_JOIN(LANES_JOIN(LANES_ISA, signature), LANES_LIBM(name))
#define LANES_DECLARE(signature, name, ...) \
    extern lanes LANES_VECTOR(signature, name)(__VA_ARGS__) __attribute__((weak, const));
#define LANES_TRY(mended, signature, name, ...) \
    if (LANES_VECTOR(signature, name)) return mended(#name, __VA_ARGS__, LANES_VECTOR(signature, name)(__VA_ARGS__));
#else
#define LANES_DECLARE(signature, name, ...)
#define LANES_TRY(mended, signature, name, ...)
#endif

#define LANES_ROUTINE1(name)                                                     \
    LANES_DECLARE(v_, name, lanes)                                               \
    static inline __attribute__((const, unused)) lanes lanes_##name(lanes a) {   \
        LANES_TRY(lanes_mended1, v_, name, a)                                    \
        lanes y = a;                                                             \
        LANES_EACH(i) y[i] = LANES_LIBM(name)(a[i]);                             \
        return y;                                                                \
    }

#define LANES_ROUTINE2(name)                                                             \
    LANES_DECLARE(vv_, name, lanes, lanes)                                               \
    static inline __attribute__((const, unused)) lanes lanes_##name(lanes a, lanes b) {  \
        LANES_TRY(lanes_mended2, vv_, name, a, b)                                        \
        lanes y = a;                                                                     \
        LANES_EACH(i) y[i] = LANES_LIBM(name)(a[i], b[i]);                               \
        return y;                                                                        \
    }
