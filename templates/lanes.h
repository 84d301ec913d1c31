/* `lanes`: as many elements as one SIMD register holds, with +, -, * and / acting on each.
 *
 * Kernels are written once, over this type. Define one of LANES_FLOAT64, LANES_FLOAT32, LANES_COMPLEX128 and
 * LANES_COMPLEX64 before including this file. A complex type has one lane. Needs GCC or Clang.
 */
#ifndef SYMUTP_LANES_H
#define SYMUTP_LANES_H

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#define LANES_INLINE static inline __attribute__((always_inline, unused))
#define LANES_JOIN_(a, b) a##b
#define LANES_JOIN(a, b) LANES_JOIN_(a, b)

#if defined(LANES_FLOAT64) || defined(LANES_COMPLEX128)
typedef double lanes_real;
typedef int64_t lanes_bits;
#define LANES_LIBM(name) name
#define LANES_TINY (DBL_MIN / DBL_EPSILON)
#else
typedef float lanes_real;
typedef int32_t lanes_bits;
#define LANES_LIBM(name) name##f
#define LANES_TINY (FLT_MIN / FLT_EPSILON)
#endif

#if defined(LANES_FLOAT64) || defined(LANES_FLOAT32)
#include "lanes_real.h"
#else
#include "lanes_complex.h"
#endif

#define LANES_WIDTH ((int)(sizeof(lanes) / sizeof(lanes_number)))

LANES_INLINE lanes lanes_load(const lanes_number *source) {
    lanes value;
    memcpy(&value, source, sizeof value);
    return value;
}

LANES_INLINE void lanes_store(lanes_number *target, lanes value) { memcpy(target, &value, sizeof value); }

LANES_INLINE lanes lanes_square(lanes a) { return a * a; }
LANES_INLINE lanes_mask lanes_both(lanes_mask a, lanes_mask b) { return a & b; }
LANES_INLINE lanes_mask lanes_either(lanes_mask a, lanes_mask b) { return a | b; }
LANES_INLINE lanes_mask lanes_equal(lanes a, lanes b) { return (lanes_mask)(a == b); }
LANES_INLINE lanes_mask lanes_not_equal(lanes a, lanes b) { return (lanes_mask)(a != b); }
LANES_INLINE lanes_mask lanes_is_nan(lanes a) { return (lanes_mask)(a != a); }
LANES_INLINE lanes_mask lanes_less_equal(lanes a, lanes b) { return lanes_less(a, b) | lanes_equal(a, b); }
LANES_INLINE lanes_mask lanes_greater(lanes a, lanes b) { return lanes_less(b, a); }
LANES_INLINE lanes_mask lanes_greater_equal(lanes a, lanes b) { return lanes_less_equal(b, a); }
LANES_INLINE lanes_mask lanes_everywhere(int truth) { return lanes_equal(lanes_splat(truth != 0), lanes_splat(1)); }

/* NaN wins, as in numpy.maximum; fmax would drop it. */
LANES_INLINE lanes lanes_maximum(lanes a, lanes b) { return lanes_choose(lanes_less(b, a) | lanes_is_nan(a), a, b); }
LANES_INLINE lanes lanes_minimum(lanes a, lanes b) { return lanes_choose(lanes_less(a, b) | lanes_is_nan(a), a, b); }

LANES_INLINE lanes lanes_sign(lanes a) {
    lanes zero = lanes_splat(0), one = lanes_splat(1);
    lanes unsigned_part = lanes_choose(lanes_is_nan(a), a, zero);
    return lanes_choose(lanes_less(zero, a), one, lanes_choose(lanes_less(a, zero), -one, unsigned_part));
}

#endif
