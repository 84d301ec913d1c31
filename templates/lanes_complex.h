/* Complex lanes: one C99 complex number. Included by lanes.h.
 *
 * C does not widen a real operand to a complex one, so 1 - z keeps the sign of a zero imaginary part, and with it the
 * side of a branch cut.
 */
#include <complex.h>

#ifdef LANES_COMPLEX128
typedef double _Complex lanes_number;
#else
typedef float _Complex lanes_number;
#endif
typedef lanes_number lanes;
typedef int lanes_mask;

LANES_INLINE lanes lanes_splat(lanes_real value) { return value; }
LANES_INLINE lanes lanes_choose(lanes_mask mask, lanes a, lanes b) { return mask ? a : b; }
LANES_INLINE int lanes_any(lanes_mask mask) { return mask; }
LANES_INLINE lanes lanes_absolute(lanes a) { return LANES_LIBM(cabs)(a); }
LANES_INLINE lanes lanes_floor(lanes a) { return LANES_LIBM(floor)(__real__ a); }

/* NumPy's order: by real part, then by imaginary part. */
LANES_INLINE lanes_mask lanes_less(lanes a, lanes b) {
    if (a != a || b != b) return 0;
    return __real__ a < __real__ b || (__real__ a == __real__ b && __imag__ a < __imag__ b);
}

LANES_INLINE lanes lanes_times_i(lanes a) {
    lanes turned;
    __real__ turned = -__imag__ a;
    __imag__ turned = __real__ a;
    return turned;
}

#define LANES_ROUTINE1(name) \
    LANES_INLINE lanes lanes_##name(lanes a) { return LANES_LIBM(c##name)(a); }
#define LANES_ROUTINE2(name) \
    LANES_INLINE lanes lanes_##name(lanes a, lanes b) { return LANES_LIBM(c##name)(a, b); }
