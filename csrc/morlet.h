/* A streaming fixed-point Morlet bank. cffi reads this file, so it holds only plain declarations. */
#ifndef MORLET_H
#define MORLET_H
#include <stddef.h>
#include <stdint.h>

#define MORLET_SAMPLE_BITS 22
#define MORLET_FRACTION_BITS 6
#define MORLET_TAP_BITS 30

typedef struct morlet_bank morlet_bank;

morlet_bank *morlet_create(int32_t channels, int32_t hop, int32_t scales, const int32_t *half_lengths,
                           const int32_t *delays, const int32_t *taps);
void morlet_destroy(morlet_bank *bank);
int morlet_process(morlet_bank *bank, const int32_t *samples, size_t count, int32_t *out);

#endif
