/* The inner loops that each instruction set supplies. morlet.h gives the number formats and their bounds. */
#ifndef MORLET_KERNELS_H
#define MORLET_KERNELS_H

#include <stdbool.h>

#include "morlet.h"

enum {
    BATCH = 8, /* vector loops take whole batches, and may read up to a batch beyond either end of what they need */
    SAMPLE_LIMIT = 1 << MORLET_SAMPLE_BITS,
    STORED_LIMIT = 2 * SAMPLE_LIMIT << MORLET_FRACTION_BITS,
    TAP_HALF = 1 << (MORLET_TAP_BITS - 1), /* both the rounding term and a half-band filter's centre tap */
};

typedef struct {
    int32_t *real, *imag; /* zero-padded to whole batches */
    int32_t length;       /* taps from the centre outwards, before padding */
    int32_t delay;
} wavelet;

typedef struct {
    const char *name;
    bool (*supported)(void);
    bool (*in_range)(const int32_t *samples, size_t count);
    /* Give samples their fraction bits. */
    void (*widen)(const int32_t *samples, size_t count, int32_t *out);
    /* Half-band outputs centred on centre[0], centre[2], ... */
    void (*decimate)(const int32_t *centre, const int32_t *taps, int32_t tap_count, size_t count, int32_t *out);
    /* One coefficient. */
    void (*dot)(const int32_t *centre, const wavelet *shape, int32_t *out);
    /* Rows centred on centre[0], centre[2], ... of one wavelet, or of two that have the same length. */
    void (*sweep)(const int32_t *centre, const wavelet *shapes, bool twins, size_t rows, int32_t *out, size_t stride);
    /* The same for two pairs of twins, the longer first. NULL where registers are too few for it to pay. */
    void (*sweep_four)(const int32_t *centre, const wavelet *shapes, size_t rows, int32_t *out, size_t stride);
} kernels;

/* Takes any count, so it also finishes what does not fill a batch. */
extern const kernels morlet_portable;

#if defined(__x86_64__) && defined(__GNUC__)
#define MORLET_HAS_AVX
extern const kernels morlet_avx2, morlet_avx512;
#endif

/* GCC can add NEON to a 32-bit build for an older processor, which is what Raspberry Pi OS makes. */
#if defined(__aarch64__) || (defined(__arm__) && defined(__linux__) && \
                             (defined(__ARM_NEON) || (defined(__ARM_FP) && __GNUC__ >= 8 && !defined(__clang__))))
#define MORLET_HAS_NEON
extern const kernels morlet_neon;
#endif

/* The supported path of this name, or NULL. */
const kernels *morlet_find_kernels(const char *name);

#endif
