/* Feeds every stage numbers of every kind, NaN and infinity too. None may lead outside an array. */
#include <stdio.h>
#include <stdlib.h>

#include "vitals/maths.h"

static int wildness; /* in 1000: how often a number is extreme */

static double any(void)
{
    static const double special[] = {0, NAN, INFINITY, -INFINITY, 1e300, -1e300, 1e-300};
    if (rand() % 1000 >= wildness)
        return 2.0 * rand() / RAND_MAX - 1;
    return rand() % 2 ? special[rand() % 7] : ldexp(2.0 * rand() / RAND_MAX - 1, rand() % 200 - 100);
}

#define FILL(type, array) EACH(i, (int)(sizeof(array) / sizeof(type))) ((type *)(array))[i] = (type)any()
#define FILL_COUNTS(array) EACH(i, (int)(sizeof(array) / 4)) ((int32_t *)(array))[i] = rand() - RAND_MAX / 2

static void run_cardiac_stages(int channels, int *most_beats)
{
    vitals_slope slope = {0};
    vitals_ridge ridge = {.channels = channels, .evidence_weights = {1, 1, 1}, .counts_per_unit = {1e5, any()}};
    vitals_pulse pulse = {.rival_distances = {1, 2, 3, 4, 5, 6}};
    vitals_modulations modulations = {0};
    FILL(double, ridge.scales_bpm);
    FILL(double, pulse.shape_phases);
    double window[CHANNELS * 40], weights[40 * SLOPE_RATE];
    EACH(second, 12) {
        FILL(double, window);
        FILL(double, weights);
        vitals_resample(&slope, window, channels, 40, weights);
        vitals_count_slope(&ridge, &slope);
        EACH(i, SLOPE_RATE * CHANNELS) if (abs(ridge.counts[i]) > 1 << MORLET_SAMPLE_BITS) abort();
        FILL_COUNTS(ridge.coefficients);
        if ((unsigned)vitals_score_ridge(&ridge, any(), 100 * any()) >= CARDIAC_SCALES)
            abort();
        vitals_read_ridge(&ridge, 40 * any());

        vitals_smooth_rise(&pulse, &slope, 100 * any());
        if (second == 11) /* as many maxima as a window can hold */
            EACH(i, WINDOW) pulse.rise[i] = i % 2;
        vitals_find_beats(&pulse, 100 * any(), 1);
        vitals_match_beats(&pulse, rand() % 2);
        *most_beats = pulse.count > *most_beats ? pulse.count : *most_beats;
        FILL(double, modulations.harmonics);
        vitals_read_modulations(&modulations, &pulse, 4 * any(), 1, rand() % (2 * WINDOW) - WINDOW / 2);
    }
}

static void run_breathing_stages(int width)
{
    static float weights[MOST_UNITS * MOST_UNITS * 4];
    vitals_cleaner cleaner = {.counts_per_unit = 1e4};
    vitals_evidence evidence = {0};
    vitals_methods methods = {.signals = {0, 0, 0, 4, SIGNALS - 1}};
    vitals_layer layer = {width, width, weights, weights, weights, weights, weights, {{0}}};
    vitals_poll poll = {.layers = &layer, .layer_count = 1, .neighbour_count = 3, .neighbours = {-SCALES, 0, SCALES}};
    poll.units = poll.summary_units = poll.flag_count = width;
    poll.entry = poll.entry_bias = poll.rates = weights;
    poll.summary = poll.summary_bias = poll.flags = poll.flags_bias = weights;
    EACH(i, 4 * width * width) weights[i] = (float)any();
    FILL(double, cleaner.sizes);
    FILL(float, evidence.scales_bpm);
    FILL(float, methods.ridge);
    EACH(second, 2) {
        FILL(double, cleaner.changes);
        vitals_clean(&cleaner);
        FILL_COUNTS(evidence.coefficients);
        vitals_weigh(&evidence, &cleaner, 100 * any());
        vitals_vote(&methods, &evidence);
    }
    FILL(float, poll.features);
    vitals_run_poll(&poll);
    vitals_chance_between(&poll, 1, vitals_central_scale(&poll, 1, any()), vitals_expected_error(&poll, 0, any()));
}

int main(void)
{
    int most_beats = 0;
    EACH(round, 24) {
        wildness = round * round * round / 12;
        run_cardiac_stages(1 + round % 2, &most_beats);
        run_breathing_stages(round ? round : MOST_UNITS);
    }
    printf("%d\n", most_beats);
    return 0;
}
