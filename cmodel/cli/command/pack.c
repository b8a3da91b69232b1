/* SPDX-License-Identifier: Apache-2.0
 *
 * lmul pack: a tensor as blocks of codes with their scales.
 */
#include <stdlib.h>

#include "command.h"
#include "error.h"
#include "options.h"
#include "shape.h"

/* A GGUF file's blocks keep their form, so that nothing is quantised twice. */
static bool copy_blocks(const arguments *given, const lmul_config *config, const lmul_data *data,
                        lmul_error *error) {
    const char *path = given->operands[0];
    lmul_config log8;
    if (data->format != FORMAT_GGUF)
        return FAIL(error, "%s: it is packed already", path);
    if (given->transpose != NULL)
        return FAIL(error, "%s: its blocks run along its last axis; leave out --transpose", path);
    if (!lmul_parse_config(lmul_packed_config_name(0), &log8, error))
        return false;
    if (config->packing != log8.packing || config->rounding != log8.rounding)
        return FAIL(error, "%s: it is quantised already, and becomes %s; leave out --config", path,
                    lmul_data_packing_name(data));
    return data->type == LMUL_TYPE_BLOCKS
               ? lmul_file_write_q4(given->output, &data->blocks, &data->shape, error)
               : lmul_file_write_packed(given->output, &data->packed, &data->shape, error);
}

static bool pack(const arguments *given, const lmul_config *config, const lmul_options *options,
                 const lmul_data *data, lmul_error *error) {
    const char *path = given->operands[0];
    if (data->shape.rank == 0)
        return FAIL(error, "%s: the shape is scalar, but blocks need an axis to run along", path);
    lmul_tensor x = lmul_data_rows(data, 0, 1, lmul_shape_rows(&data->shape), NULL);
    lmul_shape shape = data->shape;
    if (given->transpose != NULL && shape.rank > 1) {
        const lmul_shape batch = lmul_shape_leading(&shape, 2);
        x = lmul_tensor_transposed(lmul_tensor_contiguous(x.data, x.type, lmul_shape_count(&batch),
                                                          lmul_shape_from_end(&shape, 1), x.cols));
        shape.dims[shape.rank - 2] = x.rows;
        shape.dims[shape.rank - 1] = x.cols;
    }
    const lmul_shape scales = lmul_shape_of_scales(&shape);
    const size_t count = lmul_shape_count(&shape);
    uint8_t *bytes = malloc(count + lmul_shape_count(&scales) + 1);
    if (bytes == NULL)
        return FAIL_MEMORY(error, path);
    const lmul_packed packed = {
        .codes = bytes, .scales = bytes + count, .packing = config->packing};
    lmul_cast_counts counts = {0};
    const bool ok = lmul_check(lmul_pack_tensor(config, &x, bytes, bytes + count, &counts, options),
                               path, error) &&
                    lmul_file_write_packed(given->output, &packed, &shape, error);
    if (ok)
        lmul_warn_of_counts(path, count, config, counts, stderr);
    free(bytes);
    return ok;
}

outcome run_pack(const arguments *given, lmul_error *error) {
    const char *name = given->job.config != NULL ? given->job.config : lmul_packed_config_name(0);
    lmul_config config;
    lmul_options options;
    lmul_data data;
    if (given->output == NULL)
        return outcome_of(FAIL(error, "name the output file, as in -o packed.safetensors"));
    if (!lmul_parse_config(name, &config, error) || !parse_threads(given, &options, error))
        return TROUBLE;
    if (lmul_config_problem(&config) != NULL)
        return outcome_of(
            FAIL(error, "configuration '%s': %s", name, lmul_config_problem(&config)));
    if (config.packing == LMUL_PACKING_NONE)
        return outcome_of(FAIL(error, "configuration '%s' has no packed format, as %s has", name,
                               lmul_packed_config_name(0)));
    if (!lmul_given(given->operands[0]))
        return outcome_of(FAIL(error, "the name of an input file is empty"));
    if (!lmul_file_read_all(given->operands, 1, &given->job.read, &data, error))
        return TROUBLE;
    lmul_data_warn(given->operands[0], &data, stderr);
    const bool ok = lmul_data_is_packed(&data)
                        ? copy_blocks(given, &config, &data, error)
                        : lmul_data_widen(given->operands[0], &data, error) &&
                              pack(given, &config, &options, &data, error);
    lmul_data_free(&data);
    return outcome_of(ok);
}
