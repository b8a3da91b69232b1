/* SPDX-License-Identifier: Apache-2.0
 *
 * Picks the writer by the extension.
 */
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "error.h"
#include "formats.h"
#include "options.h"
#include "output.h"
#include "packed_file.h"
#include "safetensors.h"

typedef struct destination {
    char path[PATH_MAX];
    const char *tensor; /* safetensors */
    char separator;     /* text */
    const float *values;
    const lmul_packed *packed; /* this, or `blocks`, in place of `values` */
    const lmul_blocks *blocks;
    const lmul_shape *shape;
} destination;

static bool is_packed(const destination *to) {
    return to->packed != NULL || to->blocks != NULL;
}

/* Saving a result must not wipe out a checkpoint. */
static bool check_no_tensor_is_lost(const destination *to, lmul_error *error) {
    struct stat status;
    if (stat(to->path, &status) != 0 || status.st_size == 0)
        return true;
    lmul_source source;
    if (!lmul_source_open(to->path, &source, error))
        return false;
    lmul_catalogue file;
    const bool safe =
        lmul_catalogue_read(&source, false, &file, error) &&
        (file.count == 0 ||
         (is_packed(to) ? file.count == 2 && lmul_catalogue_is_packed(&file)
                        : file.count == 1 && strcmp(file.entries->name, to->tensor) == 0));
    lmul_catalogue_free(&file);
    lmul_source_close(&source);
    return safe || FAIL(error,
                        "%s: holds something other than %s%s%s, which writing would "
                        "destroy; delete the file, or choose another",
                        to->path, is_packed(to) ? "a packed tensor" : "the tensor '",
                        is_packed(to) ? "" : to->tensor, is_packed(to) ? "" : "'");
}

static bool parse_destination(const char *argument, destination *to, lmul_error *error) {
    if (!lmul_given(argument))
        return FAIL(error, "the name of the output file is empty");
    const char *colon = lmul_tensor_colon(argument);
    const size_t length = colon == NULL ? strlen(argument) : (size_t)(colon - argument);
    if (length >= sizeof to->path)
        return FAIL(error, "the name of the output file is too long");
    memcpy(to->path, argument, length);
    to->path[length] = '\0';
    if (is_packed(to) && (colon != NULL || !lmul_has_extension(to->path, ".safetensors")))
        return FAIL(error,
                    "%s: a packed tensor takes a whole file, whose name ends in .safetensors",
                    argument);
    if (lmul_has_extension(to->path, ".safetensors"))
        to->tensor = colon != NULL && colon[1] != '\0' ? colon + 1 : "result";
    else if (lmul_has_extension(to->path, ".csv"))
        to->separator = ',';
    else if (lmul_has_extension(to->path, ".tsv"))
        to->separator = '\t';
    else if (lmul_has_extension(to->path, ".txt"))
        to->separator = ' ';
    else if (!lmul_has_extension(to->path, ".npy") && !lmul_has_hex_extension(to->path))
        return FAIL(error,
                    "%s: an output's extension picks its format: .npy, .safetensors, .csv, .tsv, "
                    ".txt or .hex",
                    to->path);
    if (to->tensor != NULL && strcmp(to->tensor, "__metadata__") == 0)
        return FAIL(error, "%s: safetensors reserves the name __metadata__", to->path);
    return lmul_output_check(to->path, error) &&
           (to->tensor == NULL || check_no_tensor_is_lost(to, error));
}

static bool write_tensor(FILE *const *streams, const void *context, lmul_error *error) {
    const destination *to = context;
    if (to->tensor != NULL)
        return (to->packed != NULL ? lmul_packed_write(streams[0], to->packed, to->shape)
                : to->blocks != NULL
                    ? lmul_q4_write(streams[0], to->blocks, to->shape)
                    : lmul_safetensors_write(streams[0], to->tensor, to->values, to->shape)) ||
               FAIL(error, "%s: cannot write: %s", to->path, strerror(errno));
    if (to->separator != '\0')
        lmul_text_write(streams[0], to->separator, to->values, to->shape);
    else if (lmul_has_hex_extension(to->path))
        lmul_hex_write(streams[0], to->values, to->shape);
    else
        lmul_npy_write(streams[0], to->values, to->shape);
    return true;
}

bool lmul_file_check_output(const char *path, lmul_error *error) {
    destination to = {0};
    return parse_destination(path, &to, error);
}

static bool write_file(const char *path, destination *to, lmul_error *error) {
    const char *file = to->path;
    return parse_destination(path, to, error) &&
           lmul_output_write(&file, 1, write_tensor, to, error);
}

bool lmul_file_write(const char *path, const float *values, const lmul_shape *shape,
                     lmul_error *error) {
    return write_file(path, &(destination){.values = values, .shape = shape}, error);
}

bool lmul_file_write_packed(const char *path, const lmul_packed *packed, const lmul_shape *shape,
                            lmul_error *error) {
    return write_file(path, &(destination){.packed = packed, .shape = shape}, error);
}

bool lmul_file_write_q4(const char *path, const lmul_blocks *blocks, const lmul_shape *shape,
                        lmul_error *error) {
    if (shape->rank == LMUL_MAX_RANK)
        return FAIL(error, "%s: a q4 tensor has at most %d dimensions", path, LMUL_MAX_RANK - 1);
    return write_file(path, &(destination){.blocks = blocks, .shape = shape}, error);
}
