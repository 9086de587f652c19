/* Plain C: the path for any processor, and the definition that the vector paths must match bit for bit. */
#include "kernels.h"

_Static_assert((int64_t)-1 >> 1 == -1, "right shifts must keep the sign");

static bool supported(void)
{
    return true;
}

static bool in_range(const int32_t *samples, size_t count)
{
    uint32_t bits = 0;
    for (size_t i = 0; i < count; i++)
        bits |= (uint32_t)samples[i] + SAMPLE_LIMIT;
    return bits < 2u * SAMPLE_LIMIT;
}

static void widen(const int32_t *samples, size_t count, int32_t *out)
{
    for (size_t i = 0; i < count; i++)
        out[i] = samples[i] * (1 << MORLET_FRACTION_BITS);
}

static void decimate(const int32_t *centre, const int32_t *taps, int32_t tap_count, size_t count, int32_t *out)
{
    for (size_t i = 0; i < count; i++, centre += 2) {
        int64_t sum = TAP_HALF + (int64_t)TAP_HALF * centre[0];
        for (ptrdiff_t k = 0; k < tap_count; k++)
            sum += (int64_t)taps[k] * (centre[-2 * k - 1] + centre[2 * k + 1]);
        int32_t value = (int32_t)(sum >> MORLET_TAP_BITS);
        out[i] = value > STORED_LIMIT ? STORED_LIMIT : value < -STORED_LIMIT ? -STORED_LIMIT : value;
    }
}

static void dot(const int32_t *centre, const wavelet *shape, int32_t *out)
{
    int64_t real = TAP_HALF, imag = TAP_HALF;
    for (ptrdiff_t k = 0; k < shape->length; k++) {
        real += (int64_t)shape->real[k] * (centre[-k] + centre[k]);
        imag += (int64_t)shape->imag[k] * (centre[-k] - centre[k]);
    }
    out[0] = (int32_t)(real >> MORLET_TAP_BITS);
    out[1] = (int32_t)(imag >> MORLET_TAP_BITS);
}

static void dot_twins(const int32_t *centre, const wavelet *shapes, int32_t *out)
{
    int64_t sums[4] = {TAP_HALF, TAP_HALF, TAP_HALF, TAP_HALF};
    for (ptrdiff_t k = 0; k < shapes->length; k++) {
        int32_t even = centre[-k] + centre[k], odd = centre[-k] - centre[k];
        sums[0] += (int64_t)shapes[0].real[k] * even;
        sums[1] += (int64_t)shapes[0].imag[k] * odd;
        sums[2] += (int64_t)shapes[1].real[k] * even;
        sums[3] += (int64_t)shapes[1].imag[k] * odd;
    }
    for (int i = 0; i < 4; i++)
        out[i] = (int32_t)(sums[i] >> MORLET_TAP_BITS);
}

static void sweep(const int32_t *centre, const wavelet *shapes, bool twins, size_t rows, int32_t *out, size_t stride)
{
    for (size_t row = 0; row < rows; row++)
        (twins ? dot_twins : dot)(centre + 2 * row, shapes, out + row * stride);
}

const kernels morlet_portable = {"portable", supported, in_range, widen, decimate, dot, sweep, NULL};
