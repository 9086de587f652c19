/* A streaming, multirate, fixed-point Morlet bank. cffi reads this file, so it holds only plain declarations.
 *
 * Level 0 holds the input. Each further level holds the one before it, low-passed and at half the rate. A level runs
 * its own wavelets once every `hop` of its samples. History before the first sample is zero.
 *
 * Why nothing overflows
 *   1. morlet_process refuses samples outside [-2^22, 2^22) and stores the rest with 6 fraction bits: at most 2^28.
 *   2. A decimator's output is clamped to 2^29, so every stored sample is at most 2^29 in size. The clamp is only a
 *      backstop. The designed cascades have a worst-case gain below 2.1, which no signal that spans 22 bits can take
 *      to the clamp, and a step across the whole accepted range peaks below 1.25 * 2^28.
 *   3. Folding adds or subtracts two stored samples: at most 2^30, in int32.
 *   4. morlet_create refuses a wavelet unless the sizes of its real taps, and of its imaginary taps, sum to less than
 *      2^31. With the rounding term, every partial sum, in any order, is then below 2^61 in size, in int64.
 *   5. Dropping the taps' 30 fraction bits leaves less than 2^31, in int32.
 *   6. A half-band filter's side taps must sum to less than 2^30 in size and its centre tap is 2^29, so its sum is
 *      below 2^60 + 2^59, and below 2^31 when it reaches the clamp.
 * The sums are exact and are rounded once, so neither their order nor the instruction set can change a bit.
 */
#ifndef MORLET_H
#define MORLET_H

#include <stddef.h>
#include <stdint.h>

#define MORLET_SAMPLE_BITS 22
#define MORLET_FRACTION_BITS 6 /* of stored samples and of coefficients */
#define MORLET_TAP_BITS 30     /* fraction bits of every tap */
#define MORLET_MAX_LEVELS 24
#define MORLET_MAX_SPAN 65536 /* bounds every hop, length, delay and count in a design */

typedef enum { MORLET_OK, MORLET_NO_MEMORY, MORLET_BAD_DESIGN, MORLET_BAD_PATH, MORLET_BAD_SAMPLE } morlet_status;

/* With c the newest sample less the delay, and k from 0 to the half length, a wavelet gives
 *     sum of real[k] * (x[c - k] + x[c + k])  +  i * sum of imag[k] * (x[c - k] - x[c + k]).
 * At a hop of 2, neighbours with the same half length and delay share their folding, which is faster. */
typedef struct {
    int32_t hop;
    int32_t scales;
    const int32_t *half_lengths; /* [scales] */
    const int32_t *delays;       /* [scales], none less than its half length */
    const int32_t *taps;         /* real[0], imag[0], real[1], ... of one wavelet after another */
    int32_t halfband_count;      /* 0 on the last level, and only there */
    const int32_t *halfband;     /* the decimator's taps 1, 3, 5, ... samples from its centre */
} morlet_level;

typedef struct morlet_bank morlet_bank;

/* The name of each instruction-set path that this processor can run, fastest first, then NULL. */
const char *morlet_path(size_t index);

/* Copy a design into a new bank. This is the only call that allocates. */
morlet_status morlet_create(morlet_bank **bank, const char *path, int32_t channels, const morlet_level *levels,
                            int32_t level_count);

void morlet_destroy(morlet_bank *bank);

/* How many samples of each channel the bank has taken. */
uint64_t morlet_consumed(const morlet_bank *bank);

/* How many int32 values the next morlet_process writes for `count` samples of each channel. It can exceed a 32-bit
 * size_t. */
uint64_t morlet_output_size(const morlet_bank *bank, size_t count);

/* Take samples[count][channels] and write, level after level, the new [row][channel][scale][real, imaginary].
 * Level n makes one row for every hop * 2^n samples. A refused block leaves the bank as it was. */
morlet_status morlet_process(morlet_bank *bank, const int32_t *samples, size_t count, int32_t *out);

#endif
