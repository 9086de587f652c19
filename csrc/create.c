/* Checks a design against the bounds that rule out overflow, and allocates all that streaming needs. */
#include <stdlib.h>

#include "bank.h"

static bool within(int32_t value, int32_t least)
{
    return least <= value && value <= MORLET_MAX_SPAN;
}

static int64_t sum_of_sizes(const int32_t *taps, int32_t count, int32_t stride)
{
    int64_t sum = 0;
    for (int32_t k = 0; k < count; k++)
        sum += llabs(taps[k * stride]);
    return sum;
}

static bool is_sound(const morlet_level *design, bool last)
{
    if (!within(design->hop, 1) || !within(design->scales, 0) || !within(design->halfband_count, 0))
        return false;
    const int32_t *taps = design->taps;
    for (int32_t s = 0; s < design->scales; s++) {
        if (!within(design->half_lengths[s], 0) || !within(design->delays[s], design->half_lengths[s]))
            return false;
        int32_t length = design->half_lengths[s] + 1;
        if (sum_of_sizes(taps, length, 2) > INT32_MAX || sum_of_sizes(taps + 1, length, 2) > INT32_MAX)
            return false;
        taps += 2 * length;
    }
    return last == (design->halfband_count == 0) &&
           sum_of_sizes(design->halfband, design->halfband_count, 1) < 1 << MORLET_TAP_BITS;
}

static bool copy_wavelet(wavelet *shape, const int32_t *taps, int32_t half_length, int32_t delay)
{
    size_t padded = (size_t)(half_length / BATCH + 1) * BATCH;
    shape->real = calloc(2 * padded, sizeof(int32_t));
    if (!shape->real)
        return false;
    shape->imag = shape->real + padded;
    shape->length = half_length + 1;
    shape->delay = delay;
    for (int32_t k = 0; k < shape->length; k++) {
        shape->real[k] = taps[2 * k];
        shape->imag[k] = taps[2 * k + 1];
    }
    return true;
}

static bool build_level(level *self, const morlet_level *design, size_t channels)
{
    /* One spare element each, since calloc may answer NULL when asked for none. */
    self->wavelets = calloc((size_t)design->scales + 1, sizeof(wavelet));
    self->halfband = calloc((size_t)design->halfband_count + 1, sizeof(int32_t));
    if (!self->wavelets || !self->halfband)
        return false;
    self->hop = (size_t)design->hop;
    self->scales = (size_t)design->scales;
    self->halfband_count = design->halfband_count;
    for (int32_t k = 0; k < design->halfband_count; k++)
        self->halfband[k] = design->halfband[k];

    int32_t reach = 4 * design->halfband_count;
    const int32_t *taps = design->taps;
    for (size_t s = 0; s < self->scales; s++) {
        int32_t half_length = design->half_lengths[s], delay = design->delays[s];
        if (!copy_wavelet(&self->wavelets[s], taps, half_length, delay))
            return false;
        taps += 2 * (half_length + 1);
        if (reach < delay + half_length)
            reach = delay + half_length;
    }

    self->reach = self->filled = (size_t)reach + BATCH;
    self->next_row = self->filled + self->hop - 1;
    self->next_half = self->filled + 1;
    self->line_size = self->reach + CHUNK + BATCH;
    self->lines = calloc(channels, self->line_size * sizeof(int32_t));
    return self->lines != NULL;
}

morlet_status morlet_create(morlet_bank **bank, const char *path, int32_t channels, const morlet_level *levels,
                            int32_t level_count)
{
    *bank = NULL;
    const kernels *chosen = morlet_find_kernels(path);
    if (!chosen)
        return MORLET_BAD_PATH;
    if (!within(channels, 1) || level_count < 1 || level_count > MORLET_MAX_LEVELS)
        return MORLET_BAD_DESIGN;
    for (int32_t n = 0; n < level_count; n++)
        if (!is_sound(&levels[n], n == level_count - 1))
            return MORLET_BAD_DESIGN;

    morlet_bank *self = calloc(1, sizeof *self);
    if (!self)
        return MORLET_NO_MEMORY;
    self->path = chosen;
    self->channels = (size_t)channels;
    self->level_count = (size_t)level_count;
    for (int32_t n = 0; n < level_count; n++) {
        if (!build_level(&self->levels[n], &levels[n], self->channels)) {
            morlet_destroy(self);
            return MORLET_NO_MEMORY;
        }
    }
    *bank = self;
    return MORLET_OK;
}

void morlet_destroy(morlet_bank *bank)
{
    if (!bank)
        return;
    for (level *self = bank->levels; self < bank->levels + bank->level_count; self++) {
        for (size_t s = 0; s < self->scales; s++)
            free(self->wavelets[s].real);
        free(self->wavelets);
        free(self->halfband);
        free(self->lines);
    }
    free(bank);
}
