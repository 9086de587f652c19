/* Runs the C bank without Python, for the sanitizers and for other processors. bank_replay.py writes its input.
 *
 * Usage: bank_replay [PATH]. It names the path on standard error and writes all coefficients to standard output.
 * Every array is allocated at its exact size, so that the address sanitizer sees a step beyond it.
 */
#include <stdio.h>
#include <stdlib.h>

#include "morlet.h"

static void require(int condition, const char *failure)
{
    if (!condition) {
        fprintf(stderr, "%s\n", failure);
        exit(1);
    }
}

static int32_t read_number(void)
{
    int32_t number;
    require(fread(&number, sizeof number, 1, stdin) == 1, "input ends early");
    return number;
}

static int32_t *read_array(int32_t *size)
{
    *size = read_number();
    int32_t *values = malloc((size_t)*size * sizeof *values);
    require(values && fread(values, sizeof *values, (size_t)*size, stdin) == (size_t)*size, "input ends early");
    return values;
}

static morlet_bank *read_bank(const char *path, int32_t channels)
{
    morlet_level levels[MORLET_MAX_LEVELS];
    int32_t level_count = read_number(), tap_count;
    require(level_count <= MORLET_MAX_LEVELS, "too many levels");
    for (morlet_level *level = levels; level < levels + level_count; level++) {
        level->hop = read_number();
        level->half_lengths = read_array(&level->scales);
        level->delays = read_array(&level->scales);
        level->taps = read_array(&tap_count);
        level->halfband = read_array(&level->halfband_count);
    }
    morlet_bank *bank;
    require(morlet_create(&bank, path, channels, levels, level_count) == MORLET_OK, "bank refused");
    for (morlet_level *level = levels; level < levels + level_count; level++) {
        free((void *)level->half_lengths);
        free((void *)level->delays);
        free((void *)level->taps);
        free((void *)level->halfband);
    }
    return bank;
}

static void replay_block(morlet_bank *bank, int32_t channels)
{
    int32_t values, *samples = read_array(&values);
    size_t count = (size_t)(values / channels), size = (size_t)morlet_output_size(bank, count);
    int32_t *out = malloc(size * sizeof *out);
    require(out != NULL, "no memory");
    if (morlet_process(bank, samples, count, out) == MORLET_OK)
        require(fwrite(out, sizeof *out, size, stdout) == size, "cannot write");
    free(samples);
    free(out);
}

int main(int argc, char **argv)
{
    const char *path = argc > 1 ? argv[1] : morlet_path(0);
    fprintf(stderr, "%s\n", path);
    for (int32_t jobs = read_number(); jobs > 0; jobs--) {
        int32_t channels = read_number();
        morlet_bank *bank = read_bank(path, channels);
        for (int32_t blocks = read_number(); blocks > 0; blocks--)
            replay_block(bank, channels);
        morlet_destroy(bank);
    }
    return 0;
}
