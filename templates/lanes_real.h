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

/* LANES_ROUTINE1(sin) defines lanes_sin. glibc's vector version is a weak symbol: if this glibc lacks it, its address
 * is null and the scalar routine runs on each lane. */
#if defined(SYMUTP_LIBMVEC) && defined(__x86_64__)
#define LANES_VECTOR(signature, name) LANES_JOIN(LANES_JOIN(LANES_ISA, signature), LANES_LIBM(name))
#define LANES_DECLARE(signature, name, ...) \
    extern lanes LANES_VECTOR(signature, name)(__VA_ARGS__) __attribute__((weak, const));
#define LANES_TRY(signature, name, ...) \
    if (LANES_VECTOR(signature, name)) return LANES_VECTOR(signature, name)(__VA_ARGS__);
#else
#define LANES_DECLARE(signature, name, ...)
#define LANES_TRY(signature, name, ...)
#endif

#define LANES_ROUTINE1(name)                                                     \
    LANES_DECLARE(v_, name, lanes)                                               \
    static inline __attribute__((const, unused)) lanes lanes_##name(lanes a) {   \
        LANES_TRY(v_, name, a)                                                   \
        lanes y = a;                                                             \
        LANES_EACH(i) y[i] = LANES_LIBM(name)(a[i]);                             \
        return y;                                                                \
    }

#define LANES_ROUTINE2(name)                                                             \
    LANES_DECLARE(vv_, name, lanes, lanes)                                               \
    static inline __attribute__((const, unused)) lanes lanes_##name(lanes a, lanes b) {  \
        LANES_TRY(vv_, name, a, b)                                                       \
        lanes y = a;                                                                     \
        LANES_EACH(i) y[i] = LANES_LIBM(name)(a[i], b[i]);                               \
        return y;                                                                        \
    }
