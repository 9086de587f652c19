/* Moves samples down the levels and coefficients out. Nothing here allocates. */
#include <string.h>

#include "bank.h"

static void run_level(const morlet_bank *bank, level *self);

static size_t whole_batches(size_t count)
{
    return count - count % BATCH;
}

/* How many of the samples next, next + hop, ... have arrived. */
static size_t due(const level *self, size_t next, size_t hop)
{
    return (self->filled + hop - 1 - next) / hop;
}

/* Make room for more samples, and return how many of those wanted fit. */
static size_t make_room(const morlet_bank *bank, level *self, size_t wanted)
{
    if (self->filled == self->reach + CHUNK) {
        run_level(bank, self);
        for (size_t c = 0; c < bank->channels; c++) {
            int32_t *line = self->lines + c * self->line_size;
            memmove(line, line + CHUNK, self->reach * sizeof *line);
        }
        self->filled -= CHUNK;
        self->next_row -= CHUNK;
        self->next_half -= CHUNK;
    }
    size_t room = self->reach + CHUNK - self->filled;
    return wanted < room ? wanted : room;
}

static bool begins_twins(const wavelet *shape, const wavelet *end)
{
    return end - shape >= 2 && shape[1].length == shape->length && shape[1].delay == shape->delay;
}

static bool begins_four(const wavelet *shape, const wavelet *end)
{
    return begins_twins(shape, end) && begins_twins(shape + 2, end) && shape[2].length <= shape->length &&
           shape[2].delay == shape->delay;
}

static void transform_line(const kernels *path, const level *self, const int32_t *newest, size_t rows, int32_t *out,
                           size_t stride)
{
    const wavelet *end = self->wavelets + self->scales;
    size_t swept = self->hop == 2 ? whole_batches(rows) : 0;
    for (size_t s = 0; swept && s < self->scales;) {
        const wavelet *shape = self->wavelets + s;
        if (path->sweep_four && begins_four(shape, end)) {
            path->sweep_four(newest - shape->delay, shape, swept, out + 2 * s, stride);
            s += 4;
        } else {
            bool twins = begins_twins(shape, end);
            path->sweep(newest - shape->delay, shape, twins, swept, out + 2 * s, stride);
            s += twins ? 2 : 1;
        }
    }
    for (size_t s = 0; s < self->scales; s++) {
        const wavelet *shape = self->wavelets + s;
        for (size_t row = swept; row < rows; row++)
            path->dot(newest + row * self->hop - shape->delay, shape, out + row * stride + 2 * s);
    }
}

static void transform(const morlet_bank *bank, level *self)
{
    size_t rows = due(self, self->next_row, self->hop), stride = 2 * self->scales * bank->channels;
    for (size_t c = 0; rows && c < bank->channels; c++) {
        const int32_t *newest = self->lines + c * self->line_size + self->next_row;
        transform_line(bank->path, self, newest, rows, self->out + 2 * self->scales * c, stride);
    }
    self->next_row += rows * self->hop;
    self->out += rows * stride;
}

static void decimate(const morlet_bank *bank, level *self, level *below)
{
    size_t delay = 2 * (size_t)self->halfband_count - 1;
    for (size_t wanted; (wanted = due(self, self->next_half, 2));) {
        size_t count = make_room(bank, below, wanted), bulk = whole_batches(count);
        for (size_t c = 0; c < bank->channels; c++) {
            const int32_t *centre = self->lines + c * self->line_size + self->next_half - delay;
            int32_t *out = below->lines + c * below->line_size + below->filled;
            bank->path->decimate(centre, self->halfband, self->halfband_count, bulk, out);
            morlet_portable.decimate(centre + 2 * bulk, self->halfband, self->halfband_count, count - bulk, out + bulk);
        }
        self->next_half += 2 * count;
        below->filled += count;
    }
}

static void run_level(const morlet_bank *bank, level *self)
{
    transform(bank, self);
    if (self->halfband_count)
        decimate(bank, self, self + 1);
}

static void take_input(const morlet_bank *bank, level *top, const int32_t *samples, size_t count)
{
    size_t bulk = bank->channels == 1 ? whole_batches(count) : 0;
    bank->path->widen(samples, bulk, top->lines + top->filled);
    for (size_t c = 0; c < bank->channels; c++) {
        int32_t *out = top->lines + c * top->line_size + top->filled;
        for (size_t i = bulk; i < count; i++)
            out[i] = samples[i * bank->channels + c] * (1 << MORLET_FRACTION_BITS);
    }
    top->filled += count;
}

uint64_t morlet_consumed(const morlet_bank *bank)
{
    return bank->consumed;
}

static uint64_t level_output_size(const morlet_bank *bank, size_t n, size_t count)
{
    const level *self = &bank->levels[n];
    uint64_t rows = ((bank->consumed + count) >> n) / self->hop - (bank->consumed >> n) / self->hop;
    return rows * bank->channels * self->scales * 2;
}

uint64_t morlet_output_size(const morlet_bank *bank, size_t count)
{
    uint64_t size = 0;
    for (size_t n = 0; n < bank->level_count; n++)
        size += level_output_size(bank, n, count);
    return size;
}

morlet_status morlet_process(morlet_bank *bank, const int32_t *samples, size_t count, int32_t *out)
{
    size_t values = count * bank->channels, bulk = whole_batches(values);
    if (!bank->path->in_range(samples, bulk) || !morlet_portable.in_range(samples + bulk, values - bulk))
        return MORLET_BAD_SAMPLE;

    for (size_t n = 0; n < bank->level_count; n++) {
        bank->levels[n].out = out;
        out += level_output_size(bank, n, count);
    }
    for (size_t taken = 0; taken < count;) {
        size_t piece = make_room(bank, bank->levels, count - taken);
        take_input(bank, bank->levels, samples + taken * bank->channels, piece);
        taken += piece;
    }
    for (size_t n = 0; n < bank->level_count; n++)
        run_level(bank, &bank->levels[n]);
    bank->consumed += count;
    return MORLET_OK;
}
