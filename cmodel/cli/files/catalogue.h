/* SPDX-License-Identifier: Apache-2.0
 *
 * The tensors that a safetensors or GGUF header lists, or the index of a model that is split into
 * shards.
 */
#ifndef LMUL_CATALOGUE_H
#define LMUL_CATALOGUE_H

#include "elements.h"

enum { LMUL_LENGTH_SIZE = 8 }; /* the bytes before a header, which give its length */

typedef struct lmul_entry {
    const char *name;
    const char *shard; /* an index gives this, and a header all that follows */
    const char *dtype;
    const lmul_element_type *type; /* NULL for ggml's blocks */
    lmul_shape shape;
    uint64_t begin, end; /* from `data_offset` */
} lmul_entry;

typedef struct lmul_catalogue {
    const char *kind; /* "safetensors" or "GGUF" */
    char *text;       /* holds the strings */
    lmul_entry *entries;
    size_t count, data_offset;
    const char *format, *version, *checksum, *cols; /* a packed file's metadata, or "" */
} lmul_catalogue;

lmul_catalogue lmul_catalogue_of_kind(const char *kind);
/* Whether it succeeds or not, `catalogue` must be freed. A header gets every check that the
 * safetensors library makes, whichever tensor is wanted. */
bool lmul_catalogue_read(const lmul_source *source, bool is_index, lmul_catalogue *catalogue,
                         lmul_error *error);
void lmul_catalogue_free(lmul_catalogue *catalogue);

/* A packed file's "format" is this, and then the packing's name. */
#define LMUL_PACKED_PREFIX "lmul-"
bool lmul_catalogue_is_packed(const lmul_catalogue *catalogue);

/* Refuses a file that ends before the entry does. */
bool lmul_source_holds_entry(const lmul_source *source, uint64_t data_offset,
                             const lmul_entry *entry, lmul_error *error);

/* After a tensor's name, this asks for what is stored, without its companions. */
#define LMUL_RAW ":raw"
#define LMUL_RAW_ADVICE "; for the stored codes alone, name it %s:%s" LMUL_RAW

const lmul_entry *lmul_catalogue_find(const lmul_catalogue *catalogue, const char *name);
/* The one tensor of that name, or for NULL the only tensor. Else NULL, and an error. If `raw` is
 * not NULL, the name may end with LMUL_RAW, which sets it. */
const lmul_entry *lmul_catalogue_pick(const lmul_catalogue *catalogue, const char *path,
                                      const char *name, bool *raw, lmul_error *error);
void lmul_catalogue_print(const lmul_catalogue *catalogue, const char *path, FILE *out);

#endif
