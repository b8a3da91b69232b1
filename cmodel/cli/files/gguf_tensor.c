/* SPDX-License-Identifier: Apache-2.0
 *
 * One tensor of a GGUF file. ggml's blocks are converted a few at a time, so that only the result
 * takes room.
 */
#include <string.h>

#include "error.h"
#include "formats.h"
#include "gguf.h"
#include "packed_file.h"
#include "shape.h"

enum { PIECE_BLOCKS = 1024 }; /* of LMUL_BLOCK values; whole blocks of every type of ggml's */
enum { MOST_BYTES_A_BLOCK = 34 };

static bool convert(const lmul_source *source, size_t offset, const lmul_ggml_type *type,
                    lmul_data *data, lmul_error *error) {
    const lmul_options one_thread = {.threads = 1};
    const bool is_q4 = type->kind == LMUL_BLOCKS_Q4;
    uint8_t *out = is_q4 ? lmul_allocate_q4(data) : lmul_allocate_packed(LMUL_PACKING_LOG8, data);
    if (out == NULL)
        return FAIL_MEMORY(error, source->path);
    memcpy(data->blocks.codebook, type->codebook, sizeof type->codebook);
    const size_t count = lmul_shape_count(&data->shape);
    for (size_t block = 0; block < count / LMUL_BLOCK; block += PIECE_BLOCKS) {
        uint8_t stored[PIECE_BLOCKS * MOST_BYTES_A_BLOCK], log8[PIECE_BLOCKS][LMUL_LOG8_BYTES];
        const size_t blocks = lmul_smaller(PIECE_BLOCKS, count / LMUL_BLOCK - block);
        const size_t size = blocks * LMUL_BLOCK / type->block_values * type->block_bytes;
        uint8_t *to = is_q4 ? out + block * LMUL_Q4_BYTES : (uint8_t *)log8;
        if (!lmul_source_read(source, offset, size, "the tensor", stored, error) ||
            !lmul_check(
                lmul_pack_ggml(type->name, stored, 1, blocks * LMUL_BLOCK, to, NULL, &one_thread),
                source->path, error))
            return false;
        for (size_t i = 0; !is_q4 && i < blocks; i++) {
            memcpy(out + (block + i) * LMUL_BLOCK, log8[i], LMUL_BLOCK);
            out[count + block + i] = log8[i][LMUL_BLOCK];
        }
        offset += size;
    }
    return true;
}

static bool refuse_type(const char *path, const lmul_entry *entry, lmul_error *error) {
    lmul_error_set(error, "%s: tensor '%s': the type %s is not supported; floats, integers", path,
                   lmul_shown(entry->name).text, entry->dtype);
    for (size_t i = 0; lmul_ggml_type_at(i) != NULL; i++)
        lmul_error_append(error, "%s %s", lmul_ggml_type_at(i + 1) != NULL ? "," : " and",
                          lmul_ggml_type_at(i)->name);
    lmul_error_append(error, " are");
    return false;
}

/* llama.cpp multiplies the product of "x.weight" by "x.scale", if the file has one. */
static bool check_no_scale(const char *path, const lmul_catalogue *file, const char *name,
                           lmul_error *error) {
    char scale[sizeof(lmul_excerpt)];
    if (!lmul_ends_with(name, ".weight"))
        return true;
    (void)snprintf(scale, sizeof scale, "%.*sscale", (int)(strlen(name) - strlen("weight")), name);
    return lmul_catalogue_find(file, scale) == NULL ||
           FAIL(error,
                "%s: tensor '%s' must be multiplied by its companion '%s', which lmul does not do "
                "in GGUF" LMUL_RAW_ADVICE,
                path, lmul_shown(name).text, lmul_shown(scale).text, path, name);
}

static bool read_tensor(const lmul_source *source, const lmul_catalogue *file, lmul_data *data,
                        lmul_error *error) {
    bool raw = false;
    const lmul_entry *entry = lmul_catalogue_pick(file, source->path, source->tensor, &raw, error);
    if (entry == NULL && strstr(source->path, "-of-0") != NULL)
        lmul_error_append(error, "; each part of a split model holds only its own tensors");
    if (entry == NULL || (!raw && !check_no_scale(source->path, file, entry->name, error)))
        return false;
    const lmul_ggml_type *type = lmul_ggml_type_named(entry->dtype);
    const size_t offset = file->data_offset + (size_t)entry->begin;
    if (entry->type == NULL && type == NULL)
        return refuse_type(source->path, entry, error);
    data->shape = entry->shape;
    (void)snprintf(data->stored_as, sizeof data->stored_as, "GGUF, %s%s, tensor '%s'", entry->dtype,
                   type == NULL                   ? ""
                   : type->kind == LMUL_BLOCKS_Q4 ? ", packed as q4"
                                                  : ", packed as log8",
                   lmul_shown(entry->name).text);
    return type != NULL ? convert(source, offset, type, data, error)
                        : lmul_elements_read(source, offset, entry->type, false, data, error);
}

bool lmul_gguf_read(const lmul_source *source, lmul_data *data, lmul_error *error) {
    lmul_catalogue file;
    const bool ok =
        lmul_gguf_catalogue(source, &file, error) && read_tensor(source, &file, data, error);
    lmul_catalogue_free(&file);
    return ok;
}
