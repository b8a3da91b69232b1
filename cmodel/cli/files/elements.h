/* SPDX-License-Identifier: Apache-2.0
 *
 * The raw elements of the binary formats.
 */
#ifndef LMUL_ELEMENTS_H
#define LMUL_ELEMENTS_H

#include "source.h"

typedef enum lmul_storage {
    LMUL_STORED_AS_IS, /* the model takes this type itself */
    LMUL_STORED_SIGNED,
    LMUL_STORED_UNSIGNED,
    LMUL_STORED_BOOL
} lmul_storage;

typedef struct lmul_element_type {
    const char *name;     /* NULL for a type that is known, but not read */
    const char *npy_name; /* or "" */
    const char *safetensors_name;
    size_t bits;
    lmul_storage storage;
    lmul_type read_as; /* holds every value exactly */
} lmul_element_type;

/* NULL if there is no such type. */
const lmul_element_type *lmul_element_type_named(const char *name, bool by_npy);

/* Fills in data->type and data->elements for data->shape. The file must hold the bytes. */
bool lmul_elements_read(const lmul_source *source, size_t offset, const lmul_element_type *type,
                        bool big_endian, lmul_data *data, lmul_error *error);
/* The same two fields, with room but no values. */
bool lmul_elements_allocate(const char *path, lmul_type type, lmul_data *data, lmul_error *error);

size_t lmul_element_size(const lmul_data *data);

uint64_t lmul_little_endian(const unsigned char *bytes, size_t size);
void lmul_put_little_endian(FILE *out, uint64_t value, size_t size);
void lmul_elements_write(FILE *out, const float *values, size_t count);

bool lmul_host_is_big_endian(void);

#endif
