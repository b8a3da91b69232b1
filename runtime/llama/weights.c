/* SPDX-License-Identifier: Apache-2.0
 *
 * Weights, from ggml's types to the device's blocks. A 4-bit type keeps its own indices, as q4.
 * Any other is encoded as log8, with its outlier channels split over one more block where that
 * pays.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend.h"

/* Enough for the library to share among all cores. */
#define ROWS_AT_A_TIME 256

/* ---- Outlier channels ---- */

/* `node`'s second source, if it is a weight for each of `depth` channels. */
static const float *channel_weights(const ggml_tensor *node, enum ggml_op op, int64_t depth) {
    const ggml_tensor *source = node->op == op ? node->src[1] : NULL;
    bool fits = source != NULL && source->type == GGML_TYPE_F32 && source->ne[0] == depth &&
                ggml_nrows(source) == 1 && ggml_is_contiguous(source) && source->buffer != NULL &&
                source->buffer->usage == GGML_BACKEND_BUFFER_USAGE_WEIGHTS &&
                ggml_backend_buffer_is_host(source->buffer);
    return fits ? source->data : NULL;
}

/* Multiplies each channel's importance by the size that a norm before `input` gives it. */
static void weigh_by_norm(const ggml_tensor *input, float *importance) {
    int64_t depth = input->ne[0];
    while ((input->op == GGML_OP_RESHAPE || input->op == GGML_OP_GET_ROWS) &&
           input->src[0]->ne[0] == depth) {
        input = input->src[0];
    }
    const float *bias = channel_weights(input, GGML_OP_ADD, depth);
    const float *gain = channel_weights(bias != NULL ? input->src[0] : input, GGML_OP_MUL, depth);
    for (int64_t channel = 0; gain != NULL && channel < depth; channel++) {
        importance[channel] *= hypotf(gain[channel], bias != NULL ? bias[channel] : 0);
    }
}

static void measure_columns(const ggml_tensor *weights, float *row, float *sizes) {
    int64_t depth = weights->ne[0];
    for (int64_t index = 0; index < ggml_nrows(weights); index++) {
        lmul_read_floats(weights->type, lmul_row(weights, index), row, depth);
        for (int64_t channel = 0; channel < depth; channel++) {
            sizes[channel] += row[channel] * row[channel];
        }
    }
    for (int64_t channel = 0; channel < depth; channel++) {
        sizes[channel] = sqrtf(sizes[channel]);
    }
}

/* Whether it takes more than twice the share from the error's variance that it adds to the bytes.
 * Splitting channels that are all alike takes half that share. Spoils `copies`, which are zeros. */
static bool pays(const lmul_split *split, const float *importance, float *copies) {
    for (size_t lane = 0; lane < split->depth + split->extra; lane++) {
        copies[split->lanes[lane].channel]++;
    }
    double before = 0, after = 0;
    for (size_t channel = 0; channel < split->depth; channel++) {
        double variance = (double)importance[channel] * importance[channel];
        before += variance;
        after += variance / copies[channel];
    }
    return (before - after) * (double)split->depth > 2 * before * (double)split->extra;
}

/* Leaves `*lanes` NULL if no split pays. */
static bool plan_split(const ggml_tensor *weights, const ggml_tensor *input,
                       lmul_split_lane **lanes, lmul_error *error) {
    size_t depth = (size_t)weights->ne[0];
    float *importance = calloc(2 * depth, sizeof *importance);
    lmul_split_lane *planned = malloc((depth + LMUL_BLOCK) * sizeof *planned);
    lmul_config config;
    lmul_status status = LMUL_ERROR_MEMORY;
    if (importance != NULL && planned != NULL) {
        float *scratch = importance + depth;
        measure_columns(weights, scratch, importance);
        weigh_by_norm(input, importance);
        (void)lmul_config_from_name("dense-log8", &config);
        status = lmul_split_plan(&config, importance, depth, LMUL_BLOCK, planned);
        lmul_split split = {.lanes = planned, .depth = depth, .extra = LMUL_BLOCK};
        memset(scratch, 0, depth * sizeof *scratch);
        if (status == LMUL_OK && pays(&split, importance, scratch)) {
            *lanes = planned;
            planned = NULL;
        }
    }
    free(planned);
    free(importance);
    /* Weights that are not finite need no plan: they make their results NaN. */
    return status == LMUL_ERROR_IMPORTANCE || lmul_check(status, weights->name, error);
}

/* ---- Converting ---- */

typedef struct scratch {
    float *values, *split; /* each has room for ROWS_AT_A_TIME rows of floats */
    uint8_t *blocks;
} scratch;

static lmul_status convert_4_bits(const lmul_copy *copy, int64_t first, size_t rows,
                                  const scratch *room) {
    const ggml_tensor *weights = &copy->source;
    size_t depth = (size_t)weights->ne[0], bytes = ggml_row_size(weights->type, weights->ne[0]);
    for (size_t row = 0; row < rows; row++) {
        memcpy((char *)room->values + row * bytes, lmul_row(weights, first + (int64_t)row), bytes);
    }
    bool keeps_q4 = copy->blocks.kind == LMUL_BLOCKS_Q4;
    lmul_blocks q4;
    lmul_status status =
        lmul_pack_ggml(ggml_type_name(weights->type), room->values, rows, depth,
                       keeps_q4 ? room->blocks : (uint8_t *)room->split, &q4, NULL);
    if (status != LMUL_OK || keeps_q4) {
        return status;
    }
    lmul_tensor decoded = lmul_tensor_blocks(&q4); /* as the missing decoder would */
    return lmul_pack_blocks(&decoded, room->blocks, NULL);
}

static lmul_status convert_floats(const lmul_copy *copy, int64_t first, size_t rows,
                                  const scratch *room) {
    const ggml_tensor *weights = &copy->source;
    size_t depth = (size_t)weights->ne[0];
    for (size_t row = 0; row < rows; row++) {
        lmul_read_floats(weights->type, lmul_row(weights, first + (int64_t)row),
                         room->values + row * depth, weights->ne[0]);
    }
    lmul_tensor values = lmul_tensor_contiguous(room->values, LMUL_TYPE_F32, 1, rows, depth);
    lmul_status status = LMUL_OK;
    if (copy->lanes != NULL) {
        status = lmul_split_weights(&copy->split, &values, room->split);
        values = lmul_tensor_contiguous(room->split, LMUL_TYPE_F32, 1, rows, copy->blocks.cols);
    }
    return status != LMUL_OK ? status : lmul_pack_blocks(&values, room->blocks, NULL);
}

static bool fill(const lmul_copy *copy, bool has_4_bits, lmul_error *error) {
    size_t floats = ROWS_AT_A_TIME * copy->blocks.cols, row_bytes = copy->blocks.row_stride;
    scratch room = {.values = malloc(floats * sizeof(float)),
                    .split = malloc(floats * sizeof(float)),
                    .blocks = malloc(ROWS_AT_A_TIME * row_bytes)};
    bool has_room = room.values != NULL && room.split != NULL && room.blocks != NULL;
    lmul_status status = has_room ? LMUL_OK : LMUL_ERROR_MEMORY;
    size_t total = (size_t)ggml_nrows(&copy->source);
    for (size_t first = 0; status == LMUL_OK && first < total; first += ROWS_AT_A_TIME) {
        size_t rows = total - first < ROWS_AT_A_TIME ? total - first : ROWS_AT_A_TIME;
        status = (has_4_bits ? convert_4_bits : convert_floats)(copy, (int64_t)first, rows, &room);
        if (status == LMUL_OK) {
            lmul_device_write(lmul_shared_device, copy->memory + first * row_bytes, room.blocks,
                              rows * row_bytes);
        }
    }
    free(room.values);
    free(room.split);
    free(room.blocks);
    return lmul_check(status, copy->source.name, error);
}

lmul_copy *lmul_convert_weights(const ggml_tensor *weights, const ggml_tensor *input,
                                lmul_error *error) {
    const lmul_ggml_type *type = lmul_ggml_type_named(ggml_type_name(weights->type));
    bool has_4_bits = type != NULL && type->kind == LMUL_BLOCKS_Q4;
    lmul_split_lane *lanes = NULL;
    if (!has_4_bits && !plan_split(weights, input, &lanes, error)) {
        return NULL;
    }
    lmul_split split = {
        .lanes = lanes, .depth = (size_t)weights->ne[0], .extra = lanes != NULL ? LMUL_BLOCK : 0};
    lmul_blocks blocks = {.kind = LMUL_BLOCKS_LOG8,
                          .batch = (size_t)(weights->ne[2] * weights->ne[3]),
                          .rows = (size_t)weights->ne[1],
                          .cols = split.depth + split.extra};
    if (has_4_bits && lmul_device_describe(lmul_shared_device)->has_q4) {
        blocks.kind = LMUL_BLOCKS_Q4;
        memcpy(blocks.codebook, type->codebook, sizeof blocks.codebook);
    }
    lmul_copy *copy = lmul_make_copy(weights, blocks, error);
    if (copy == NULL) {
        free(lanes);
        return NULL;
    }
    copy->split = split;
    copy->lanes = lanes;
    if (!fill(copy, has_4_bits, error)) {
        lmul_free_copy(copy);
        return NULL;
    }
    return copy;
}
