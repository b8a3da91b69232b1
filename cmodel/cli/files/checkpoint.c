/* SPDX-License-Identifier: Apache-2.0
 *
 * One tensor of a safetensors checkpoint, which may be packed, quantised, or split into shards.
 */
#include <string.h>

#include "error.h"
#include "formats.h"
#include "identify.h"
#include "packed_file.h"
#include "quantised.h"
#include "safetensors.h"

typedef struct request {
    const char *name; /* or NULL for the only tensor */
    bool raw;
    const lmul_catalogue *index; /* or NULL */
    const char *index_path;
} request;

static bool read_tensor(const lmul_source *source, const lmul_catalogue *file, request wanted,
                        lmul_data *data, lmul_error *error) {
    const lmul_entry *entry =
        lmul_catalogue_pick(file, source->path, wanted.name, &wanted.raw, error);
    if (wanted.name == NULL && file->count == 2 &&
        (lmul_catalogue_find(file, "codes") != NULL ||
         lmul_catalogue_find(file, "codebook") != NULL))
        lmul_error_append(error, "; if it is a packed tensor, its metadata has lost its format");
    if (entry == NULL || !lmul_safetensors_read(source, file, entry, data, error))
        return false;
    if (wanted.raw || lmul_catalogue_is_packed(file))
        return true;
    lmul_companions companions;
    lmul_find_companions(file, source->path, entry->name, &companions);
    if (wanted.index != NULL)
        lmul_add_companions(wanted.index, wanted.index_path, &companions);
    else if (lmul_may_be_codes(entry))
        lmul_add_companions_beside(source->path, &companions);
    return lmul_dequantise(source, entry, &companions, data, error);
}

static bool read_file(const lmul_source *source, request wanted, lmul_data *data,
                      lmul_error *error) {
    lmul_catalogue file;
    const bool ok = lmul_catalogue_read(source, false, &file, error) &&
                    (wanted.name == NULL && lmul_catalogue_is_packed(&file)
                         ? lmul_packed_read(source, &file, data, error)
                         : read_tensor(source, &file, wanted, data, error));
    lmul_catalogue_free(&file);
    return ok;
}

bool lmul_checkpoint_read(const lmul_source *source, lmul_data *data, lmul_error *error) {
    return read_file(source, (request){.name = source->tensor}, data, error);
}

static bool read_shard(const char *name, request wanted, lmul_data *data, lmul_error *error) {
    char path[PATH_MAX];
    lmul_source shard;
    lmul_file_format format = FORMAT_TEXT;
    if (!lmul_beside(wanted.index_path, name, path))
        return FAIL(error, "%s: the name of a shard is too long", wanted.index_path);
    const bool ok = lmul_source_open(path, &shard, error) &&
                    lmul_identify(&shard, HEX_UNLIKELY, &format, error) &&
                    read_file(&shard, wanted, data, error);
    lmul_source_close(&shard);
    if (!ok)
        lmul_error_append(error, " (a shard of %s)", wanted.index_path);
    return ok;
}

bool lmul_sharded_read(const lmul_source *source, lmul_data *data, lmul_error *error) {
    lmul_catalogue index;
    request wanted = {.index = &index, .index_path = source->path};
    const lmul_entry *entry =
        lmul_catalogue_read(source, true, &index, error)
            ? lmul_catalogue_pick(&index, source->path, source->tensor, &wanted.raw, error)
            : NULL;
    wanted.name = entry != NULL ? entry->name : NULL;
    const bool ok = entry != NULL && read_shard(entry->shard, wanted, data, error);
    lmul_catalogue_free(&index);
    return ok;
}
