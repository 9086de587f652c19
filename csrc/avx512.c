/* AVX-512: the long loops of avx2.c, on a whole batch at once. */
#include "kernels.h"

#ifdef MORLET_HAS_AVX
#include <immintrin.h>

#define AVX512 static __attribute__((target("avx512f")))
#define AVX512_INLINE AVX512 inline __attribute__((always_inline))

static bool supported(void)
{
    return __builtin_cpu_supports("avx512f") && morlet_avx2.supported();
}

static bool in_range(const int32_t *samples, size_t count)
{
    return morlet_avx2.in_range(samples, count);
}

static void widen(const int32_t *samples, size_t count, int32_t *out)
{
    morlet_avx2.widen(samples, count, out);
}

static void dot(const int32_t *centre, const wavelet *shape, int32_t *out)
{
    morlet_avx2.dot(centre, shape, out);
}

/* The empty asm stops the compiler from repeating the load for each use of its value. */
AVX512_INLINE __m512i load(const int32_t *values)
{
    __m512i loaded = _mm512_loadu_si512(values);
    __asm__("" : "+v"(loaded));
    return loaded;
}

AVX512_INLINE __m512i multiply_add(__m512i sum, int32_t tap, __m512i values)
{
    return _mm512_add_epi64(sum, _mm512_mul_epi32(_mm512_set1_epi32(tap), values));
}

AVX512 void decimate(const int32_t *centre, const int32_t *taps, int32_t tap_count, size_t count, int32_t *out)
{
    const __m512i top = _mm512_set1_epi64(STORED_LIMIT), bottom = _mm512_set1_epi64(-STORED_LIMIT);
    for (size_t i = 0; i < count; i += BATCH, centre += 2 * BATCH) {
        __m512i sum = multiply_add(_mm512_set1_epi64(TAP_HALF), TAP_HALF, load(centre));
        for (ptrdiff_t k = 0; k < tap_count; k++)
            sum = multiply_add(sum, taps[k], _mm512_add_epi32(load(centre - 2 * k - 1), load(centre + 2 * k + 1)));
        sum = _mm512_max_epi64(_mm512_min_epi64(_mm512_srai_epi64(sum, MORLET_TAP_BITS), top), bottom);
        _mm256_storeu_si256((__m256i *)(out + i), _mm512_cvtepi64_epi32(sum));
    }
}

/* A batch of rows of one wavelet. */
typedef struct {
    __m512i real, imag;
} row_sums;

typedef struct {
    __m512i sum, difference;
} folds;

AVX512_INLINE folds fold(const int32_t *centre, ptrdiff_t k)
{
    __m512i past = load(centre - k), future = load(centre + k);
    return (folds){_mm512_add_epi32(past, future), _mm512_sub_epi32(past, future)};
}

AVX512_INLINE void accumulate(row_sums *sums, const wavelet *shape, ptrdiff_t k, folds folded)
{
    sums->real = multiply_add(sums->real, shape->real[k], folded.sum);
    sums->imag = multiply_add(sums->imag, shape->imag[k], folded.difference);
}

AVX512_INLINE __m512i narrow(row_sums sums)
{
    __m512i imag = _mm512_slli_epi64(sums.imag, 32 - MORLET_TAP_BITS);
    return _mm512_mask_blend_epi32(0xAAAA, _mm512_srli_epi64(sums.real, MORLET_TAP_BITS), imag);
}

AVX512_INLINE void store_rows(int32_t *out, size_t stride, row_sums first, row_sums second, bool twins)
{
    __m512i a = narrow(first), b = narrow(second);
    union {
        __m512i batch[2];
        __m128i rows[2][BATCH / 2];
    } by_parity = {{_mm512_unpacklo_epi64(a, b), _mm512_unpackhi_epi64(a, b)}};
#pragma GCC unroll 8
    for (size_t row = 0; row < BATCH; row++) {
        if (twins)
            _mm_storeu_si128((__m128i *)(out + row * stride), by_parity.rows[row % 2][row / 2]);
        else
            _mm_storel_epi64((__m128i *)(out + row * stride), by_parity.rows[row % 2][row / 2]);
    }
}

/* Two batches of rows of a wavelet and its twin. */
typedef struct {
    row_sums early, late, twin_early, twin_late;
} tile;

AVX512_INLINE tile new_tile(void)
{
    const row_sums rounding = {_mm512_set1_epi64(TAP_HALF), _mm512_set1_epi64(TAP_HALF)};
    return (tile){rounding, rounding, rounding, rounding};
}

AVX512_INLINE void add_tap(tile *sums, const wavelet *shapes, bool twins, ptrdiff_t k, folds early, folds late)
{
    accumulate(&sums->early, shapes, k, early);
    accumulate(&sums->late, shapes, k, late);
    if (twins) {
        accumulate(&sums->twin_early, shapes + 1, k, early);
        accumulate(&sums->twin_late, shapes + 1, k, late);
    }
}

AVX512_INLINE void store_tile(int32_t *out, size_t stride, tile sums, bool twins)
{
    store_rows(out, stride, sums.early, sums.twin_early, twins);
    store_rows(out + BATCH * stride, stride, sums.late, sums.twin_late, twins);
}

/* One, two or four wavelets. With 32 registers, four can share each fold for as long as the shorter two last. */
AVX512_INLINE void sweep_tiles(const int32_t *centre, const wavelet *shapes, int count, size_t rows, int32_t *out,
                               size_t stride)
{
    for (size_t row = 0; row < rows; row += 2 * BATCH, centre += 4 * BATCH, out += 2 * BATCH * stride) {
        tile longer = new_tile(), shorter = longer;
        ptrdiff_t k = 0;
        if (count == 4) {
            for (; k < shapes[2].length; k++) {
                folds early = fold(centre, k), late = fold(centre + 2 * BATCH, k);
                add_tap(&longer, shapes, true, k, early, late);
                add_tap(&shorter, shapes + 2, true, k, early, late);
            }
            store_tile(out + 4, stride, shorter, true);
        }
        for (; k < shapes->length; k++)
            add_tap(&longer, shapes, count > 1, k, fold(centre, k), fold(centre + 2 * BATCH, k));
        store_tile(out, stride, longer, count > 1);
    }
}

/* Takes batches in pairs, and leaves an odd one to AVX2. */
AVX512 void sweep(const int32_t *centre, const wavelet *shapes, bool twins, size_t rows, int32_t *out, size_t stride)
{
    size_t paired = rows - rows % (2 * BATCH);
    if (twins)
        sweep_tiles(centre, shapes, 2, paired, out, stride);
    else
        sweep_tiles(centre, shapes, 1, paired, out, stride);
    if (paired < rows)
        morlet_avx2.sweep(centre + 2 * paired, shapes, twins, BATCH, out + paired * stride, stride);
}

AVX512 void sweep_four(const int32_t *centre, const wavelet *shapes, size_t rows, int32_t *out, size_t stride)
{
    size_t paired = rows - rows % (2 * BATCH);
    sweep_tiles(centre, shapes, 4, paired, out, stride);
    for (size_t s = 0; paired < rows && s < 4; s += 2)
        morlet_avx2.sweep(centre + 2 * paired, shapes + s, true, BATCH, out + paired * stride + 2 * s, stride);
}

const kernels morlet_avx512 = {"avx512", supported, in_range, widen, decimate, dot, sweep, sweep_four};
#endif
