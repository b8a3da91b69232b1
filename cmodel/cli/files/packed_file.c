/* SPDX-License-Identifier: Apache-2.0 */
#include "packed_file.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "error.h"
#include "interrupt.h"
#include "output.h"
#include "safetensors.h"
#include "shape.h"

#define VERSION "1"
#define Q4_FORMAT LMUL_PACKED_PREFIX "q4"
#define DAMAGED "%s: the packed tensor is damaged: "
enum { BYTES_BETWEEN_CHECKS = 1 << 20 };

static const lmul_shape CODEBOOK_SHAPE = {1, {LMUL_CODEBOOK_ENTRIES}};

/* CRC-32, as zlib computes it. Any bytes are valid codes, so nothing else can show damage. */
typedef struct checksum {
    uint32_t table[256];
    uint32_t value;
} checksum;

static checksum start_checksum(void) {
    checksum crc = {.value = 0};
    for (uint32_t byte = 0; byte < COUNT_OF(crc.table); byte++) {
        crc.table[byte] = byte;
        for (int bit = 0; bit < 8; bit++)
            crc.table[byte] = crc.table[byte] >> 1 ^ (crc.table[byte] & 1) * 0xedb88320U;
    }
    return crc;
}

static void add_bytes(checksum *crc, const void *bytes, size_t count) {
    uint32_t value = ~crc->value;
    for (size_t i = 0; i < count; i++)
        value = value >> 8 ^ crc->table[(value ^ ((const uint8_t *)bytes)[i]) & 0xff];
    crc->value = ~value;
}

static void add_until_interrupted(checksum *crc, const uint8_t *bytes, size_t count) {
    for (size_t done = 0; done < count && !lmul_interrupted(); done += BYTES_BETWEEN_CHECKS)
        add_bytes(crc, bytes + done, lmul_smaller(count - done, BYTES_BETWEEN_CHECKS));
}

uint8_t *lmul_allocate_packed(lmul_packing packing, lmul_data *data) {
    const size_t rows = lmul_shape_rows(&data->shape), cols = lmul_shape_from_end(&data->shape, 0);
    uint8_t *bytes = malloc(rows * (cols + lmul_blocks_along(cols)) + 1);
    data->type = LMUL_TYPE_PACKED;
    if (bytes != NULL)
        data->packed = (lmul_packed){bytes, bytes + rows * cols, 1, rows, cols, packing, {0}};
    return bytes;
}

uint8_t *lmul_allocate_q4(lmul_data *data) {
    const size_t rows = lmul_shape_rows(&data->shape), cols = lmul_shape_from_end(&data->shape, 0);
    const size_t stride = lmul_blocks_along(cols) * LMUL_Q4_BYTES;
    uint8_t *bytes = malloc(rows * stride + 1);
    data->type = LMUL_TYPE_BLOCKS;
    data->blocks =
        (lmul_blocks){bytes, 1, rows, cols, rows * stride, stride, LMUL_BLOCKS_Q4, {0}, {0}};
    return bytes;
}

static const lmul_entry *entry_like(const lmul_catalogue *file, const char *name, const char *dtype,
                                    const lmul_shape *shape) {
    const lmul_entry *entry = lmul_catalogue_find(file, name);
    return file->count == 2 && entry != NULL && strcmp(entry->dtype, dtype) == 0 &&
                   (shape == NULL || lmul_shape_equal(shape, &entry->shape))
               ? entry
               : NULL;
}

static bool read_both(const lmul_source *source, const lmul_catalogue *file,
                      const lmul_entry *const entries[2], void *const to[2], lmul_error *error) {
    checksum crc = start_checksum();
    for (size_t i = 0; i < 2; i++) {
        const size_t size = lmul_shape_count(&entries[i]->shape);
        if (!lmul_source_read(source, file->data_offset + (size_t)entries[i]->begin, size,
                              entries[i]->name, to[i], error))
            return false;
        add_bytes(&crc, to[i], size);
    }
    char found[16];
    (void)snprintf(found, sizeof found, "%08" PRIx32, crc.value);
    return file->checksum[0] == '\0' || strcmp(file->checksum, found) == 0 ||
           FAIL(error, DAMAGED "its crc32 is %s, but its metadata says %.20s", source->path, found,
                file->checksum);
}

/* Every byte is a log8 code, but not a code of every baseline. */
static bool check_codes(const char *path, const lmul_data *data, lmul_error *error) {
    lmul_window window = {.data = data};
    const size_t count =
        data->packed.packing == LMUL_PACKING_LOG8 ? 0 : lmul_shape_count(&data->shape);
    for (size_t i = 0; i < count && window.status == LMUL_OK; i += window.count)
        (void)lmul_window_value(&window, i);
    return lmul_check(window.status, path, error);
}

static bool read_codes(const lmul_source *source, const lmul_catalogue *file, lmul_packing packing,
                       lmul_data *data, lmul_error *error) {
    const lmul_entry *codes = entry_like(file, "codes", "U8", NULL);
    if (codes != NULL)
        data->shape = codes->shape;
    const lmul_shape blocks = lmul_shape_of_scales(&data->shape);
    const lmul_entry *scales = entry_like(file, "scales", "U8", &blocks);
    if (codes == NULL || scales == NULL || blocks.rank == 0)
        return FAIL(error,
                    DAMAGED "the file must hold just 'codes' and 'scales', both U8, with a scale "
                            "for each %d codes along the last axis",
                    source->path, LMUL_BLOCK);
    uint8_t *bytes = lmul_allocate_packed(packing, data);
    return (bytes != NULL || FAIL_MEMORY(error, source->path)) &&
           read_both(source, file, (const lmul_entry *[]){codes, scales},
                     (void *[]){bytes, bytes + lmul_shape_count(&data->shape)}, error) &&
           check_codes(source->path, data, error);
}

static bool find_q4_shape(const lmul_catalogue *file, const lmul_shape *blocks, lmul_shape *shape) {
    const size_t digits = strspn(file->cols, "0123456789");
    *shape = lmul_shape_leading(blocks, 2);
    return digits > 0 && file->cols[digits] == '\0' && blocks->rank >= 2 &&
           lmul_shape_append(shape, strtoull(file->cols, NULL, 10)) == NULL &&
           lmul_shape_from_end(blocks, 0) == LMUL_Q4_BYTES &&
           lmul_shape_from_end(blocks, 1) == lmul_blocks_along(lmul_shape_from_end(shape, 0));
}

static bool read_q4(const lmul_source *source, const lmul_catalogue *file, lmul_data *data,
                    lmul_error *error) {
    const lmul_entry *blocks = entry_like(file, "blocks", "U8", NULL);
    const lmul_entry *codebook = entry_like(file, "codebook", "I8", &CODEBOOK_SHAPE);
    if (blocks == NULL || codebook == NULL || !find_q4_shape(file, &blocks->shape, &data->shape))
        return FAIL(error,
                    DAMAGED "the file must hold just 'blocks', U8 of [..., ceil(cols / %d), %d], "
                            "and 'codebook', I8 of [%d], with cols in its metadata",
                    source->path, LMUL_BLOCK, LMUL_Q4_BYTES, LMUL_CODEBOOK_ENTRIES);
    uint8_t *bytes = lmul_allocate_q4(data);
    return (bytes != NULL || FAIL_MEMORY(error, source->path)) &&
           read_both(source, file, (const lmul_entry *[]){blocks, codebook},
                     (void *[]){bytes, data->blocks.codebook}, error);
}

bool lmul_packed_read(const lmul_source *source, const lmul_catalogue *file, lmul_data *data,
                      lmul_error *error) {
    const char *name = file->format + strlen(LMUL_PACKED_PREFIX);
    if (strcmp(file->version, VERSION) != 0)
        return FAIL(error,
                    "%s: the packed tensor's format_version is '%.20s', and this lmul reads "
                    "version " VERSION "; the file is from a newer lmul, or damaged",
                    source->path, file->version);
    (void)snprintf(data->stored_as, sizeof data->stored_as,
                   "safetensors, packed as %.40s, format version " VERSION, name);
    if (strcmp(file->format, Q4_FORMAT) == 0)
        return read_q4(source, file, data, error);
    for (lmul_packing packing = LMUL_PACKING_LOG8; lmul_packing_name(packing) != NULL; packing++) {
        if (strcmp(name, lmul_packing_name(packing)) == 0)
            return read_codes(source, file, packing, data, error);
    }
    return FAIL(
        error,
        "%s: the packed format '%.40s' is unknown; the file is from a newer lmul, or damaged",
        source->path, file->format);
}

/* Leaves the metadata open. */
static void start_header(FILE *out, const char *name, const checksum *crc) {
    lmul_header_open(out);
    (void)fprintf(out,
                  "\"__metadata__\":{\"format\":\"" LMUL_PACKED_PREFIX
                  "%s\",\"format_version\":\"" VERSION "\",\"crc32\":\"%08" PRIx32 "\"",
                  name, crc->value);
}

bool lmul_packed_write(FILE *out, const lmul_packed *packed, const lmul_shape *shape) {
    const lmul_shape scales = lmul_shape_of_scales(shape);
    const size_t count = lmul_shape_count(shape), blocks = lmul_shape_count(&scales);
    checksum crc = start_checksum();
    add_until_interrupted(&crc, packed->codes, count);
    add_until_interrupted(&crc, packed->scales, blocks);
    start_header(out, lmul_packing_name(packed->packing), &crc);
    (void)fputs("},", out);
    lmul_header_entry(out, "codes", "U8", shape, 0, count);
    (void)putc(',', out);
    lmul_header_entry(out, "scales", "U8", &scales, count, blocks);
    const bool ok = lmul_header_close(out);
    lmul_output_bytes(out, packed->codes, count);
    lmul_output_bytes(out, packed->scales, blocks);
    return ok;
}

static const uint8_t *row_of(const lmul_blocks *blocks, size_t row) {
    return blocks->data + row / blocks->rows * blocks->batch_stride +
           row % blocks->rows * blocks->row_stride;
}

bool lmul_q4_write(FILE *out, const lmul_blocks *blocks, const lmul_shape *shape) {
    lmul_shape stored = lmul_shape_of_scales(shape);
    stored.dims[stored.rank++] = LMUL_Q4_BYTES;
    const size_t row_bytes = lmul_blocks_along(blocks->cols) * LMUL_Q4_BYTES;
    const size_t rows = row_bytes == 0 ? 0 : blocks->batch * blocks->rows;
    checksum crc = start_checksum();
    for (size_t row = 0; row < rows; row++)
        add_until_interrupted(&crc, row_of(blocks, row), row_bytes);
    add_bytes(&crc, blocks->codebook, LMUL_CODEBOOK_ENTRIES);
    start_header(out, "q4", &crc);
    (void)fprintf(out, ",\"cols\":\"%zu\"},", blocks->cols);
    lmul_header_entry(out, "blocks", "U8", &stored, 0, rows * row_bytes);
    (void)putc(',', out);
    lmul_header_entry(out, "codebook", "I8", &CODEBOOK_SHAPE, rows * row_bytes,
                      LMUL_CODEBOOK_ENTRIES);
    const bool ok = lmul_header_close(out);
    for (size_t row = 0; row < rows; row++)
        lmul_output_bytes(out, row_of(blocks, row), row_bytes);
    lmul_output_bytes(out, blocks->codebook, LMUL_CODEBOOK_ENTRIES);
    return ok;
}
