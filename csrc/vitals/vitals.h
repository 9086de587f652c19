/* The engine's arithmetic on either side of the Morlet banks, in floating point. It decides nothing: edge/vitals does.
 *
 * Each stage is a structure that Python allocates zeroed and sees as numpy arrays, and that advances one second a call.
 * Nothing here allocates. cffi reads this file, so it holds only plain declarations.
 */
#ifndef VITALS_H
#define VITALS_H

#include <stdbool.h>
#include <stdint.h>

enum {
    SLOPE_RATE = 32, /* samples a second */
    ROW_RATE = 8,    /* rows of the cardiac bank a second */
    CHANNELS = 2,    /* at most */
    HARMONICS = 3,
    CARDIAC_SCALES = 28,
    WINDOW = 10 * SLOPE_RATE,
    MOST_BEATS = WINDOW / 2,
    SHAPE_POINTS = 12,
    RIVAL_POINTS = 6,
    SIGNALS = 8,
    KEPT_ROWS = 4 * ROW_RATE,
    SCALES = 48, /* of breathing */
    FEATURES = 6 * SIGNALS + 26,
    CONTEXT = 4, /* features that Python supplies */
    METHODS = 5,
    MOST_UNITS = 128, /* in any layer of the poll */
    MOST_NEIGHBOURS = 16,
};

typedef struct {
    /* In: where the slope is to be 0 */
    bool missing[SLOPE_RATE];
    /* Out */
    double slope[CHANNELS][SLOPE_RATE], peak[CHANNELS], level[CHANNELS], roughness;
    int at_top[CHANNELS], at_rails[CHANNELS]; /* samples that equal the highest, and the highest or the lowest */
} vitals_slope;

/* Takes window[channels][count] and weights[count][SLOPE_RATE]. */
void vitals_resample(vitals_slope *self, const double *window, int channels, int count, const double *weights);

typedef struct {
    /* Settings */
    int channels;
    double scales_bpm[CARDIAC_SCALES], evidence_weights[3], counts_per_unit[CHANNELS];
    double _Complex row_turn[CARDIAC_SCALES];
    /* To the bank, and from it */
    int32_t counts[SLOPE_RATE * CHANNELS], coefficients[ROW_RATE * CHANNELS * HARMONICS * CARDIAC_SCALES][2];
    /* Running means */
    double power[CARDIAC_SCALES];
    double _Complex second_lock[CARDIAC_SCALES], third_lock[CARDIAC_SCALES], advance[CARDIAC_SCALES];
    /* Out */
    double energy[CARDIAC_SCALES], sizes[HARMONICS];
    double _Complex harmonics[ROW_RATE][CHANNELS][HARMONICS];
} vitals_ridge;

/* Sets `counts`. */
void vitals_count_slope(vitals_ridge *self, const vitals_slope *second);
/* Sets `energy`, 0..1, and returns its highest scale, with those near `known_bpm` favoured unless that is 0. */
int vitals_score_ridge(vitals_ridge *self, double fresh_share, double known_bpm);
/* Sets `harmonics` from the scales around this fractional one, and their mean `sizes` in the first channel. */
void vitals_read_ridge(vitals_ridge *self, double scale);

typedef struct {
    /* Settings */
    double shape_phases[SHAPE_POINTS], rival_distances[RIVAL_POINTS], rival_heights[RIVAL_POINTS];
    /* State */
    double slope[WINDOW], rise[WINDOW], shapes[MOST_BEATS][SHAPE_POINTS], total[SHAPE_POINTS], pattern[SHAPE_POINTS];
    /* Out */
    int count;
    double beats[MOST_BEATS], heights[MOST_BEATS], resemblance[MOST_BEATS];
    double height, likeness, unevenness;
} vitals_pulse;

/* Adds a second to `slope` and smooths that into `rise`. Returns the last two seconds' skew, or NaN if flat. */
double vitals_smooth_rise(vitals_pulse *self, const vitals_slope *second, double period);
/* Finds the beats in `rise`. With two or more it also says how high, how alike and how uneven they are. */
void vitals_find_beats(vitals_pulse *self, double period, int polarity);
/* Sets each beat's `resemblance` to the pattern. With `learn`, these beats become the pattern first. */
void vitals_match_beats(vitals_pulse *self, bool learn);

typedef struct {
    /* In */
    double _Complex harmonics[ROW_RATE][HARMONICS];
    /* State */
    double _Complex last_row[HARMONICS];
    double kept[KEPT_ROWS][SIGNALS];
    /* Out */
    double changes[ROW_RATE][SIGNALS];
} vitals_modulations;

/* `first_sample` is where the first row of `harmonics` lies in the pulse's window. */
void vitals_read_modulations(vitals_modulations *self, const vitals_pulse *pulse, double beat_hz, int polarity,
                             int first_sample);

typedef struct {
    /* Settings */
    double least_sizes[SIGNALS], counts_per_unit;
    /* In */
    double changes[ROW_RATE][SIGNALS];
    bool blank[ROW_RATE];
    /* State */
    int seconds, used_seconds;
    double sizes[SIGNALS], covariance[SIGNALS][SIGNALS], signals[ROW_RATE][SIGNALS];
    /* Out */
    int32_t counts[ROW_RATE][SIGNALS]; /* the signals, for the bank */
    double kept;                       /* the share of this second that was not muted */
    float whitener[SIGNALS][SIGNALS];
} vitals_cleaner;

void vitals_clean(vitals_cleaner *self);

typedef struct {
    /* Settings */
    float scales_bpm[SCALES], octaves[SCALES], memory[SCALES];
    float _Complex carrier[SCALES];
    /* In */
    float context[CONTEXT];
    int32_t coefficients[SIGNALS][2][SCALES][2]; /* from the bank: narrow wavelets, then quick ones */
    /* State. Of twice SIGNALS rows, the first are the signals; all others are their whitened mixes. */
    float _Complex narrow[2 * SIGNALS][SCALES], turn[2 * SIGNALS][SCALES], coherent[2 * SIGNALS][SCALES];
    float _Complex quick[SIGNALS][SCALES], beam[SIGNALS][SCALES];
    float power[2 * SIGNALS][SCALES];
    /* Out */
    float features[FEATURES][SCALES], energy[SCALES];
} vitals_evidence;

void vitals_weigh(vitals_evidence *self, const vitals_cleaner *cleaner, double pulse_bpm);

typedef struct {
    /* Settings */
    float ridge_step[SCALES][SCALES];
    int signals[METHODS];
    /* State */
    float ridge[SCALES];
    /* Out, rounded for display */
    double rates_bpm[METHODS], strengths[METHODS];
} vitals_methods;

void vitals_vote(vitals_methods *self, const vitals_evidence *evidence);

/* Here and in the poll, a matrix is [output][input] and the caller keeps it alive. */
typedef struct {
    /* Settings */
    int remembered, offered;
    const float *keep, *keep_rates, *offer, *compare, *compare_bias;
    /* State */
    float memory[MOST_UNITS][SCALES];
} vitals_layer;

typedef struct {
    /* Settings. No neighbour may be more than SCALES away. */
    int units, summary_units, flag_count, layer_count, neighbour_count, neighbours[MOST_NEIGHBOURS];
    const float *entry, *entry_bias, *rates, *summary, *summary_bias, *flags, *flags_bias;
    vitals_layer *layers;
    float scales_bpm[SCALES], penalty[SCALES];
    /* In */
    float features[FEATURES][SCALES];
    /* Out */
    float chances[2][SCALES], logits[MOST_UNITS]; /* a logit for each flag */
} vitals_poll;

void vitals_run_poll(vitals_poll *self);
/* By one row of `chances`: the mean distance from a rate, */
double vitals_expected_error(const vitals_poll *self, int which, double rate_bpm);
/* the mean scale within `reach` of the median, */
double vitals_central_scale(const vitals_poll *self, int which, double reach);
/* and the total between two fractional scales. */
double vitals_chance_between(const vitals_poll *self, int which, double low, double high);

#endif
