/* NEON, in the instructions that aarch64 and armv7 share. */
#include "kernels.h"

#ifdef MORLET_HAS_NEON

#ifdef __aarch64__
static bool supported(void)
{
    return true;
}
#else
#include <sys/auxv.h>

/* Comes before the pragma, because it must also run on processors without NEON. */
static bool supported(void)
{
    return getauxval(AT_HWCAP) & HWCAP_ARM_NEON;
}

#ifndef __ARM_NEON
#pragma GCC target("arch=armv7-a,fpu=neon")
#endif
#endif

#include <arm_neon.h>

#define INLINE static inline __attribute__((always_inline))

/* Four 64-bit sums. */
typedef struct {
    int64x2_t low, high;
} sums;

INLINE sums zeros(void)
{
    return (sums){vdupq_n_s64(0), vdupq_n_s64(0)};
}

/* A macro, because the lane must be a literal. */
#define MULTIPLY_ADD(sum, values, taps, lane)                                   \
    ((sum).low = vmlal_lane_s32((sum).low, vget_low_s32(values), (taps), (lane)), \
     (sum).high = vmlal_lane_s32((sum).high, vget_high_s32(values), (taps), (lane)))

INLINE int32x4_t narrow(sums sum)
{
    return vcombine_s32(vrshrn_n_s64(sum.low, MORLET_TAP_BITS), vrshrn_n_s64(sum.high, MORLET_TAP_BITS));
}

static bool in_range(const int32_t *samples, size_t count)
{
    uint32x4_t bits = vdupq_n_u32(0);
    for (size_t i = 0; i < count; i += 4)
        bits = vorrq_u32(bits, vaddq_u32(vreinterpretq_u32_s32(vld1q_s32(samples + i)), vdupq_n_u32(SAMPLE_LIMIT)));
    uint32x2_t halves = vorr_u32(vget_low_u32(bits), vget_high_u32(bits));
    return (vget_lane_u32(halves, 0) | vget_lane_u32(halves, 1)) < 2u * SAMPLE_LIMIT;
}

static void widen(const int32_t *samples, size_t count, int32_t *out)
{
    for (size_t i = 0; i < count; i += 4)
        vst1q_s32(out + i, vshlq_n_s32(vld1q_s32(samples + i), MORLET_FRACTION_BITS));
}

INLINE int32x4_t every_other(const int32_t *values)
{
    return vld2q_s32(values).val[0];
}

static void decimate(const int32_t *centre, const int32_t *taps, int32_t tap_count, size_t count, int32_t *out)
{
    for (size_t i = 0; i < count; i += 4, centre += 8) {
        sums sum = zeros();
        int32x4_t values = every_other(centre);
        MULTIPLY_ADD(sum, values, vdup_n_s32(TAP_HALF), 0);
        for (ptrdiff_t k = 0; k < tap_count; k++) {
            values = vaddq_s32(every_other(centre - 2 * k - 1), every_other(centre + 2 * k + 1));
            MULTIPLY_ADD(sum, values, vld1_dup_s32(taps + k), 0);
        }
        vst1q_s32(out + i, vmaxq_s32(vminq_s32(narrow(sum), vdupq_n_s32(STORED_LIMIT)), vdupq_n_s32(-STORED_LIMIT)));
    }
}

INLINE void multiply_add_lanes(sums *sum, int32x4_t a, int32x4_t b)
{
    sum->low = vmlal_s32(sum->low, vget_low_s32(a), vget_low_s32(b));
    sum->high = vmlal_s32(sum->high, vget_high_s32(a), vget_high_s32(b));
}

INLINE int64x1_t total(sums sum)
{
    int64x2_t halves = vaddq_s64(sum.low, sum.high);
    return vadd_s64(vget_low_s64(halves), vget_high_s64(halves));
}

static void dot(const int32_t *centre, const wavelet *shape, int32_t *out)
{
    sums real = zeros(), imag = zeros();
    for (ptrdiff_t k = 0; k < shape->length; k += 4) {
        int32x4_t swapped = vrev64q_s32(vld1q_s32(centre - k - 3));
        int32x4_t past = vextq_s32(swapped, swapped, 2), future = vld1q_s32(centre + k);
        multiply_add_lanes(&real, vld1q_s32(shape->real + k), vaddq_s32(past, future));
        multiply_add_lanes(&imag, vld1q_s32(shape->imag + k), vsubq_s32(past, future));
    }
    vst1_s32(out, vrshrn_n_s64(vcombine_s64(total(real), total(imag)), MORLET_TAP_BITS));
}

/* Taps k and k + 1 on four rows: a de-interleaving load holds the samples for both. */
INLINE void accumulate(sums *real, sums *imag, const wavelet *shape, ptrdiff_t k, int32x4x2_t past, int32x4x2_t future)
{
    int32x2_t real_taps = vld1_s32(shape->real + k), imag_taps = vld1_s32(shape->imag + k);
    MULTIPLY_ADD(*real, vaddq_s32(past.val[1], future.val[0]), real_taps, 0);
    MULTIPLY_ADD(*imag, vsubq_s32(past.val[1], future.val[0]), imag_taps, 0);
    MULTIPLY_ADD(*real, vaddq_s32(past.val[0], future.val[1]), real_taps, 1);
    MULTIPLY_ADD(*imag, vsubq_s32(past.val[0], future.val[1]), imag_taps, 1);
}

INLINE void store_rows(int32_t *out, size_t stride, sums real, sums imag)
{
    int32x4x2_t rows = vzipq_s32(narrow(real), narrow(imag));
    vst1_s32(out, vget_low_s32(rows.val[0]));
    vst1_s32(out + stride, vget_high_s32(rows.val[0]));
    vst1_s32(out + 2 * stride, vget_low_s32(rows.val[1]));
    vst1_s32(out + 3 * stride, vget_high_s32(rows.val[1]));
}

INLINE void sweep_fours(const int32_t *centre, const wavelet *shapes, bool twins, size_t rows, int32_t *out,
                        size_t stride)
{
    for (size_t row = 0; row < rows; row += 4, centre += 8, out += 4 * stride) {
        sums real = zeros(), imag = zeros(), twin_real = zeros(), twin_imag = zeros();
        for (ptrdiff_t k = 0; k < shapes->length; k += 2) {
            int32x4x2_t past = vld2q_s32(centre - k - 1), future = vld2q_s32(centre + k);
            accumulate(&real, &imag, shapes, k, past, future);
            if (twins)
                accumulate(&twin_real, &twin_imag, shapes + 1, k, past, future);
        }
        store_rows(out, stride, real, imag);
        if (twins)
            store_rows(out + 2, stride, twin_real, twin_imag);
    }
}

/* Each call is compiled on its own, which takes the test out of the inner loop. */
static void sweep(const int32_t *centre, const wavelet *shapes, bool twins, size_t rows, int32_t *out, size_t stride)
{
    if (twins)
        sweep_fours(centre, shapes, true, rows, out, stride);
    else
        sweep_fours(centre, shapes, false, rows, out, stride);
}

const kernels morlet_neon = {"neon", supported, in_range, widen, decimate, dot, sweep, NULL};
#endif
