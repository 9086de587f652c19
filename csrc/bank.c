#include "morlet.h"

#include <stdlib.h>
#include <string.h>

enum { CHUNK = 1024 };

struct morlet_bank {
    int32_t channels, hop, scales, phase, reach, filled;
    int32_t *half_lengths, *delays, *taps, *history;
};

static int32_t *copy_of(const int32_t *values, size_t count)
{
    int32_t *copy = malloc(count * sizeof *copy);
    return copy ? memcpy(copy, values, count * sizeof *copy) : NULL;
}

morlet_bank *morlet_create(int32_t channels, int32_t hop, int32_t scales, const int32_t *half_lengths,
                           const int32_t *delays, const int32_t *taps)
{
    morlet_bank *bank = calloc(1, sizeof *bank);
    if (!bank)
        return NULL;
    size_t tap_count = 0;
    for (int32_t s = 0; s < scales; s++) {
        tap_count += 2 * (size_t)(half_lengths[s] + 1);
        if (half_lengths[s] + delays[s] > bank->reach)
            bank->reach = half_lengths[s] + delays[s];
    }
    bank->channels = channels;
    bank->hop = hop;
    bank->scales = scales;
    bank->filled = bank->reach;
    bank->half_lengths = copy_of(half_lengths, scales);
    bank->delays = copy_of(delays, scales);
    bank->taps = copy_of(taps, tap_count);
    bank->history = calloc((size_t)channels * (bank->reach + CHUNK), sizeof(int32_t));
    if (bank->half_lengths && bank->delays && bank->taps && bank->history)
        return bank;
    morlet_destroy(bank);
    return NULL;
}

void morlet_destroy(morlet_bank *bank)
{
    free(bank->half_lengths);
    free(bank->delays);
    free(bank->taps);
    free(bank->history);
    free(bank);
}

static int32_t *emit_row(const morlet_bank *bank, const int32_t *newest, int32_t *out)
{
    const int32_t *taps = bank->taps;
    for (int32_t s = 0; s < bank->scales; s++) {
        const int32_t *centre = newest - bank->delays[s];
        int64_t real = 1 << (MORLET_TAP_BITS - 1), imag = real;
        for (ptrdiff_t k = 0; k <= bank->half_lengths[s]; k++, taps += 2) {
            real += (int64_t)taps[0] * (centre[-k] + centre[k]);
            imag += (int64_t)taps[1] * (centre[-k] - centre[k]);
        }
        *out++ = (int32_t)(real >> MORLET_TAP_BITS);
        *out++ = (int32_t)(imag >> MORLET_TAP_BITS);
    }
    return out;
}

int morlet_process(morlet_bank *bank, const int32_t *samples, size_t count, int32_t *out)
{
    for (size_t i = 0; i < count * bank->channels; i++)
        if (samples[i] < -(1 << MORLET_SAMPLE_BITS) || samples[i] >= 1 << MORLET_SAMPLE_BITS)
            return -1;
    size_t stride = bank->reach + CHUNK;
    while (count--) {
        if ((size_t)bank->filled == stride) {
            for (int32_t c = 0; c < bank->channels; c++)
                memmove(bank->history + c * stride, bank->history + c * stride + CHUNK, bank->reach * sizeof(int32_t));
            bank->filled = bank->reach;
        }
        int32_t *newest = bank->history + bank->filled++;
        for (int32_t c = 0; c < bank->channels; c++)
            newest[c * stride] = *samples++ * (1 << MORLET_FRACTION_BITS);
        if (++bank->phase == bank->hop) {
            bank->phase = 0;
            for (int32_t c = 0; c < bank->channels; c++)
                out = emit_row(bank, newest + c * stride, out);
        }
    }
    return 0;
}
