/* A bank's state, which create.c builds and stream.c runs. */
#ifndef MORLET_BANK_H
#define MORLET_BANK_H

#include "kernels.h"

enum { CHUNK = 2048 }; /* samples that a level gathers before it must run: enough for long loops, yet in the cache */

typedef struct {
    size_t hop, scales;
    wavelet *wavelets;
    int32_t *halfband, halfband_count;

    /* Each channel has a line of `line_size` samples: `reach` of history, a chunk, and a batch to over-read. */
    int32_t *lines;
    size_t line_size, reach;
    size_t filled;              /* the end of the samples in a line */
    size_t next_row, next_half; /* the samples whose arrival completes the next row and the next decimated sample */
    int32_t *out;               /* where the next row goes, during morlet_process */
} level;

struct morlet_bank {
    const kernels *path;
    size_t channels, level_count;
    uint64_t consumed;
    level levels[MORLET_MAX_LEVELS];
};

#endif
