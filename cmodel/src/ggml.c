/* SPDX-License-Identifier: Apache-2.0
 *
 * Whole tensors of ggml's types. With no gaps between rows, a tensor is one long row of blocks.
 */
#include "dispatch.h"
#include "fast/layout.h"
#include "fast/threads.h"
#include "ggml_types.h"

enum { PIECE = 256 }; /* blocks in a task */

typedef struct conversion {
    const lmul_ggml_type *type;
    const uint8_t *data;
    size_t blocks;
    uint8_t *out; /* or NULL, for values */
    float *values;
    lmul_config log8;
    const lmul_plan *plan; /* NULL for the plain path */
} conversion;

typedef struct workspace {
    float values[PIECE * LMUL_BLOCK];
    uint32_t codes[PIECE * LMUL_BLOCK + LMUL_SLACK];
} workspace;

static void convert_piece(void *argument, size_t index, void *scratch) {
    const conversion *job = argument;
    workspace *work = scratch;
    size_t first = index * PIECE;
    size_t count = lmul_min_size(PIECE, job->blocks - first);
    if (job->out != NULL && job->type->kind == LMUL_BLOCKS_Q4) {
        for (size_t i = first; i < first + count; i++) {
            lmul_ggml_block_q4(job->type, job->data, i, job->out + i * LMUL_Q4_BYTES);
        }
        return;
    }
    float *values = job->out == NULL ? job->values + first * LMUL_BLOCK : work->values;
    for (size_t i = 0; i < count; i++) {
        lmul_ggml_block_values(job->type, job->data, first + i, values + i * LMUL_BLOCK);
    }
    if (job->out == NULL) {
        return;
    }
    lmul_tensor x = lmul_tensor_contiguous(values, LMUL_TYPE_F32, 1, 1, count * LMUL_BLOCK);
    uint8_t *out = job->out + first * LMUL_LOG8_BYTES;
    if (job->plan == NULL) {
        lmul_plain_pack(&job->log8, &x, (lmul_pack_outputs){.blocks = out});
        return;
    }
    uint32_t scales[PIECE];
    lmul_read_codes(job->plan, &x, (lmul_block){0, 0, 0, 1, x.cols},
                    (lmul_code_rows){work->codes, 0, scales, 0, 1});
    lmul_store_blocks(work->codes, scales, count, out);
}

static lmul_status convert(conversion job, const char *type, size_t rows, size_t cols,
                           const lmul_options *options) {
    job.type = lmul_ggml_type_named(type);
    if (job.type == NULL) {
        return type == NULL ? LMUL_ERROR_ARGUMENT : LMUL_ERROR_GGML_TYPE;
    }
    if (cols % job.type->block_values != 0) {
        return LMUL_ERROR_SHAPE;
    }
    if (!lmul_count_fits(1, rows, cols)) {
        return LMUL_ERROR_TOO_LARGE;
    }
    job.blocks = rows * cols / LMUL_BLOCK;
    if (job.blocks != 0 && (job.data == NULL || (job.out == NULL && job.values == NULL))) {
        return LMUL_ERROR_ARGUMENT;
    }
    lmul_status status = lmul_check_options(options);
    if (status != LMUL_OK) {
        return status;
    }
    lmul_plan plan;
    lmul_config_for_packing(LMUL_PACKING_LOG8, &job.log8);
    job.plan = lmul_plan_for(&job.log8, options, &plan) ? &plan : NULL;
    size_t threads = lmul_thread_count(lmul_threads_of(options), rows * cols * LMUL_PACKING_MACS);
    return lmul_run_tasks(convert_piece, &job, lmul_ceil_div(job.blocks, PIECE), threads,
                          sizeof(workspace));
}

lmul_status lmul_pack_ggml(const char *type, const void *data, size_t rows, size_t cols,
                           uint8_t *out, lmul_blocks *blocks, const lmul_options *options) {
    lmul_status status = convert((conversion){.data = data, .out = out}, type, rows, cols, options);
    if (status == LMUL_OK && blocks != NULL) {
        const lmul_ggml_type *known = lmul_ggml_type_named(type);
        *blocks = lmul_blocks_in_rows(out, known->kind, known->codebook, 1, rows, cols);
    }
    return status;
}

lmul_status lmul_ggml_values(const char *type, const void *data, size_t rows, size_t cols,
                             float *values, const lmul_options *options) {
    return convert((conversion){.data = data, .values = values}, type, rows, cols, options);
}
