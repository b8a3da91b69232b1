/* SPDX-License-Identifier: Apache-2.0 */
#include "gguf.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "error.h"
#include "shape.h"

enum { MAX_NAME = 64, MAX_DIMS = 4, MAX_KEY = 65535, MAX_TENSORS = 1 << 18 };
enum { DEFAULT_ALIGNMENT = 32, BUFFER_BYTES = 1 << 16 };
enum { LEAST_KEY_BYTES = 14, LEAST_TENSOR_BYTES = 24 };
enum { VALUE_UINT32 = 4, VALUE_STRING = 8, VALUE_ARRAY = 9 };

/* The least bytes in a value of each type. An array may not hold arrays. */
static const uint8_t VALUE_BYTES[] = {1, 1, 2, 2, 4, 4, 4, 1, 8, 0, 8, 8, 8};

/* By ggml_type: the values and the bytes in a block. */
static const struct {
    const char *name;
    uint16_t values, bytes;
} TYPES[] = {
    [0] = {"F32", 1, 4},         [1] = {"F16", 1, 2},         [2] = {"Q4_0", 32, 18},
    [3] = {"Q4_1", 32, 20},      [6] = {"Q5_0", 32, 22},      [7] = {"Q5_1", 32, 24},
    [8] = {"Q8_0", 32, 34},      [9] = {"Q8_1", 32, 36},      [10] = {"Q2_K", 256, 84},
    [11] = {"Q3_K", 256, 110},   [12] = {"Q4_K", 256, 144},   [13] = {"Q5_K", 256, 176},
    [14] = {"Q6_K", 256, 210},   [15] = {"Q8_K", 256, 292},   [16] = {"IQ2_XXS", 256, 66},
    [17] = {"IQ2_XS", 256, 74},  [18] = {"IQ3_XXS", 256, 98}, [19] = {"IQ1_S", 256, 50},
    [20] = {"IQ4_NL", 32, 18},   [21] = {"IQ3_S", 256, 110},  [22] = {"IQ2_S", 256, 82},
    [23] = {"IQ4_XS", 256, 136}, [24] = {"I8", 1, 1},         [25] = {"I16", 1, 2},
    [26] = {"I32", 1, 4},        [27] = {"I64", 1, 8},        [28] = {"F64", 1, 8},
    [29] = {"IQ1_M", 256, 56},   [30] = {"BF16", 1, 2},       [34] = {"TQ1_0", 256, 54},
    [35] = {"TQ2_0", 256, 66},   [39] = {"MXFP4", 32, 17},    [40] = {"NVFP4", 64, 36},
    [41] = {"Q1_0", 128, 18},    [42] = {"Q2_0", 64, 18},     [43] = {"F8_E4M3", 1, 1},
};

/* A vocabulary is some 100,000 short strings, too many for a system call each. */
typedef struct scanner {
    const lmul_source *source;
    lmul_error *error;
    size_t at;
    size_t buffer_start, buffer_end;
    unsigned char buffer[BUFFER_BYTES];
} scanner;

#define DAMAGED(scan, format, ...)                                                                 \
    FAIL((scan)->error, "%s: byte %zu: the header is damaged: " format, (scan)->source->path,      \
         (scan)->at, __VA_ARGS__)

static bool skip(scanner *scan, uint64_t size, const char *what) {
    const bool ok = lmul_source_holds(scan->source, scan->at, size, what, scan->error);
    scan->at += ok ? (size_t)size : 0;
    return ok;
}

static bool take_bytes(scanner *scan, size_t size, void *out) {
    const size_t start = scan->at;
    if (!skip(scan, size, "the header"))
        return false;
    if (scan->at > scan->buffer_end) {
        const size_t wanted = lmul_smaller(BUFFER_BYTES, scan->source->size - start);
        if (!lmul_source_read(scan->source, start, wanted, "the header", scan->buffer, scan->error))
            return false;
        scan->buffer_start = start;
        scan->buffer_end = start + wanted;
    }
    memcpy(out, scan->buffer + (start - scan->buffer_start), size);
    return true;
}

static bool take_number(scanner *scan, size_t size, uint64_t *number) {
    unsigned char bytes[sizeof *number];
    const bool ok = take_bytes(scan, size, bytes);
    *number = ok ? lmul_little_endian(bytes, size) : 0;
    return ok;
}

/* Refuses a count at once if the file is too short for it. */
static bool take_count(scanner *scan, size_t least_bytes, const char *what, uint64_t *count) {
    return take_number(scan, 8, count) &&
           (*count <= (scan->source->size - scan->at) / least_bytes ||
            FAIL(scan->error,
                 "%s: byte %zu: the file is cut off or damaged: its %zu bytes cannot hold %" PRIu64
                 " %s",
                 scan->source->path, scan->at - 8, scan->source->size, *count, what));
}

/* Keeps the first MAX_NAME bytes. */
static bool take_name(scanner *scan, size_t longest, char name[MAX_NAME + 1]) {
    uint64_t length = 0;
    if (!take_count(scan, 1, "bytes of a name", &length))
        return false;
    if (length == 0 || length > longest)
        return DAMAGED(scan, "a name has %" PRIu64 " bytes, not 1 to %zu", length, longest);
    const size_t kept = lmul_smaller((size_t)length, MAX_NAME);
    name[kept] = '\0';
    return take_bytes(scan, kept, name) && skip(scan, length - kept, "a name");
}

static bool skip_value(scanner *scan, const char *key, uint64_t type) {
    const bool is_array = type == VALUE_ARRAY;
    uint64_t count = 1, length = 0;
    if (is_array && !take_number(scan, 4, &type))
        return false;
    if (type >= COUNT_OF(VALUE_BYTES) || VALUE_BYTES[type] == 0)
        return DAMAGED(scan, "key '%s' has a value of the unknown type %" PRIu64,
                       lmul_shown(key).text, type);
    if (is_array && !take_count(scan, VALUE_BYTES[type], "items of a list", &count))
        return false;
    if (type != VALUE_STRING)
        return skip(scan, count * VALUE_BYTES[type], "a value");
    while (count-- > 0) {
        if (!take_number(scan, 8, &length) || !skip(scan, length, "a string"))
            return false;
    }
    return true;
}

static bool read_keys(scanner *scan, uint64_t count, uint64_t *alignment) {
    for (; count > 0; count--) {
        char key[MAX_NAME + 1];
        uint64_t type = 0;
        if (!take_name(scan, MAX_KEY, key) || !take_number(scan, 4, &type))
            return false;
        if (strcmp(key, "general.alignment") != 0) {
            if (!skip_value(scan, key, type))
                return false;
        } else if (!take_number(scan, 4, alignment)) {
            return false;
        } else if (type != VALUE_UINT32 || *alignment == 0 ||
                   (*alignment & (*alignment - 1)) != 0) {
            return DAMAGED(scan, "%s is not a power of two in 32 bits", key);
        }
    }
    return true;
}

static bool read_start(scanner *scan, uint64_t *tensors, uint64_t *keys) {
    const char *path = scan->source->path;
    char magic[sizeof LMUL_GGUF_MAGIC] = {0};
    uint64_t version = 0;
    if (!take_bytes(scan, sizeof magic - 1, magic))
        return false;
    if (strcmp(magic, LMUL_GGUF_MAGIC) != 0)
        return FAIL(scan->error, "%s: byte 0: not a GGUF file: the signature is missing", path);
    if (!take_number(scan, 4, &version))
        return false;
    if (version == 2U << 24 || version == 3U << 24)
        return FAIL(scan->error, "%s: byte 4: the GGUF file is big-endian, which is not read",
                    path);
    if (version != 2 && version != 3)
        return FAIL(scan->error, "%s: byte 4: GGUF version %" PRIu64 "; versions 2 and 3 are known",
                    path, version);
    return take_count(scan, LEAST_TENSOR_BYTES, "tensors", tensors) &&
           (*tensors <= MAX_TENSORS ||
            DAMAGED(scan, "%" PRIu64 " tensors are above the limit of %d", *tensors,
                    MAX_TENSORS)) &&
           take_count(scan, LEAST_KEY_BYTES, "keys", keys);
}

/* The file gives the last axis first. */
static bool read_shape(scanner *scan, lmul_entry *entry) {
    uint64_t rank = 0, dims[MAX_DIMS];
    if (!take_number(scan, 4, &rank))
        return false;
    if (rank > MAX_DIMS)
        return DAMAGED(scan, "tensor '%s' has %" PRIu64 " dimensions, and GGUF allows %d",
                       lmul_shown(entry->name).text, rank, MAX_DIMS);
    for (size_t i = 0; i < rank; i++) {
        if (!take_number(scan, 8, &dims[i]))
            return false;
    }
    while (rank-- > 0) {
        const char *problem = lmul_shape_append(&entry->shape, dims[rank]);
        if (problem != NULL)
            return DAMAGED(scan, "tensor '%s': %s", lmul_shown(entry->name).text, problem);
    }
    return true;
}

static bool read_entry(scanner *scan, char *name, lmul_entry *entry) {
    uint64_t type = 0;
    entry->name = name;
    if (!take_name(scan, MAX_NAME, name) || !read_shape(scan, entry) ||
        !take_number(scan, 4, &type))
        return false;
    if (type >= COUNT_OF(TYPES) || TYPES[type].name == NULL)
        return FAIL(scan->error,
                    "%s: tensor '%s' has the unknown type %" PRIu64
                    "; the file is damaged, or from another version of llama.cpp",
                    scan->source->path, lmul_shown(name).text, type);
    entry->dtype = TYPES[type].name;
    entry->type = lmul_element_type_named(entry->dtype, false);
    if (lmul_shape_from_end(&entry->shape, 0) % TYPES[type].values != 0)
        return DAMAGED(scan, "the rows of tensor '%s' are not whole %s blocks of %d values",
                       lmul_shown(name).text, entry->dtype, TYPES[type].values);
    if (!take_number(scan, 8, &entry->begin))
        return false;
    entry->end = entry->begin +
                 lmul_shape_count(&entry->shape) / TYPES[type].values * (uint64_t)TYPES[type].bytes;
    return true;
}

static uint64_t aligned(uint64_t offset, uint64_t alignment) {
    return (offset + alignment - 1) / alignment * alignment;
}

/* As llama.cpp requires, each tensor follows the one before, so that no byte has two meanings. */
static bool check_places(const lmul_source *source, const lmul_catalogue *file, uint64_t start,
                         uint64_t alignment, lmul_error *error) {
    uint64_t next = 0;
    for (size_t i = 0; i < file->count; i++) {
        const lmul_entry *entry = &file->entries[i];
        if (entry->begin != next)
            return FAIL(error,
                        "%s: tensor '%s': the header is damaged: the offset is %" PRIu64
                        "%s, and should be %" PRIu64,
                        source->path, lmul_shown(entry->name).text, entry->begin,
                        entry->begin > source->size ? ", beyond the end of the file" : "", next);
        if (!lmul_source_holds_entry(source, start, entry, error))
            return false;
        next = aligned(entry->end, alignment);
    }
    return true;
}

bool lmul_gguf_catalogue(const lmul_source *source, lmul_catalogue *catalogue, lmul_error *error) {
    *catalogue = lmul_catalogue_of_kind("GGUF");
    scanner scan = {.source = source, .error = error};
    uint64_t tensors = 0, keys = 0, alignment = DEFAULT_ALIGNMENT;
    if (!read_start(&scan, &tensors, &keys) || !read_keys(&scan, keys, &alignment))
        return false;
    catalogue->text = calloc((size_t)tensors + 1, MAX_NAME + 1);
    catalogue->entries = calloc((size_t)tensors + 1, sizeof *catalogue->entries);
    if (catalogue->text == NULL || catalogue->entries == NULL)
        return FAIL_MEMORY(error, source->path);
    for (size_t i = 0; i < tensors; i++, catalogue->count++) {
        if (!read_entry(&scan, catalogue->text + i * (MAX_NAME + 1), &catalogue->entries[i]))
            return false;
    }
    const uint64_t start = aligned(scan.at, alignment);
    catalogue->data_offset = (size_t)start;
    return check_places(source, catalogue, start, alignment, error);
}
