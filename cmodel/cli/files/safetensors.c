/* SPDX-License-Identifier: Apache-2.0
 *
 * The safetensors format: the length of a JSON header, the header, then every tensor's bytes.
 */
#include <cjson/cJSON.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "elements.h"
#include "error.h"
#include "formats.h"
#include "shape.h"

enum { LENGTH_SIZE = 8, MAX_HEADER = 100000000, NAMES_SHOWN = 3 };

typedef struct header {
    cJSON *tensors;
    size_t count;
    size_t data_offset;
} header;

typedef struct entry {
    const char *dtype;
    lmul_shape shape;
    uint64_t begin, end;
} entry;

static lmul_excerpt shown(const char *text) {
    return lmul_excerpt_of(text, strlen(text));
}

bool lmul_looks_like_safetensors(const unsigned char *start, size_t size) {
    return size > LENGTH_SIZE && start[LENGTH_SIZE] == '{' &&
           lmul_little_endian(start, LENGTH_SIZE) <= UINT32_MAX;
}

static bool whole_number(const cJSON *item, uint64_t *value) {
    const double number = cJSON_GetNumberValue(item);
    if (!(number >= 0 && number <= 0x1p63) || number != floor(number))
        return false;
    *value = (uint64_t)number;
    return true;
}

/* Returns NULL, or what is wrong. */
static const char *parse_entry(const cJSON *tensor, entry *found) {
    const cJSON *shape = cJSON_GetObjectItemCaseSensitive(tensor, "shape");
    const cJSON *offsets = cJSON_GetObjectItemCaseSensitive(tensor, "data_offsets");
    found->dtype = cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(tensor, "dtype"));
    found->shape.rank = 0;
    if (found->dtype == NULL || !cJSON_IsArray(shape) || !cJSON_IsArray(offsets))
        return "its dtype, shape or data_offsets is missing";
    if (cJSON_GetArraySize(offsets) != 2 || !whole_number(offsets->child, &found->begin) ||
        !whole_number(offsets->child->next, &found->end) || found->end < found->begin)
        return "its data_offsets are not a start and an end";
    for (const cJSON *item = shape->child; item != NULL; item = item->next) {
        uint64_t dim = 0;
        const char *problem = whole_number(item, &dim) ? lmul_shape_append(&found->shape, dim)
                                                       : "its shape is not of whole numbers";
        if (problem != NULL)
            return problem;
    }
    const lmul_element_type *type = lmul_safetensors_type(found->dtype);
    if (type != NULL && found->end - found->begin != lmul_shape_count(&found->shape) * type->size)
        return "its data_offsets do not match its shape and dtype";
    return NULL;
}

/* Checks the entry against the file, too. */
static bool read_entry(const lmul_source *source, const header *file, const cJSON *tensor,
                       entry *found, lmul_error *error) {
    char what[sizeof(lmul_excerpt) + sizeof "tensor ''"];
    (void)snprintf(what, sizeof what, "tensor '%s'", shown(tensor->string).text);
    const char *problem = parse_entry(tensor, found);
    if (problem != NULL)
        return FAIL(error, "%s: %s: %s", source->path, what, problem);
    return lmul_source_holds(source, file->data_offset + found->begin, found->end - found->begin,
                             what, error);
}

static bool parse_json(const lmul_source *source, size_t length, cJSON **json, lmul_error *error) {
    char *text = NULL;
    if (!lmul_source_load(source, LENGTH_SIZE, length, &text, error))
        return false;
    const char *end = text;
    errno = 0; /* cJSON fails in one way for bad syntax and for lack of memory */
    *json = cJSON_ParseWithLengthOpts(text, length + 1, &end, true);
    if (*json == NULL && errno == ENOMEM)
        lmul_error_set(error, "%s: out of memory", source->path);
    else if (*json == NULL)
        lmul_error_set(error, "%s: byte %zu: the header is damaged: not valid JSON", source->path,
                       LENGTH_SIZE + (size_t)(end - text));
    free(text);
    return *json != NULL;
}

/* The caller deletes file->tensors, even on failure. */
static bool read_header(const lmul_source *source, header *file, lmul_error *error) {
    unsigned char start[LENGTH_SIZE + 1];
    if (!lmul_source_holds(source, 0, sizeof start, "the header", error) ||
        !lmul_source_read(source, 0, sizeof start, start, error))
        return false;
    if (start[LENGTH_SIZE] != '{')
        return FAIL(error, "%s: byte 8: not a safetensors file: no JSON header starts here",
                    source->path);
    const uint64_t length = lmul_little_endian(start, LENGTH_SIZE);
    if (!lmul_source_holds(source, LENGTH_SIZE, length, "the header", error))
        return false;
    if (length > MAX_HEADER)
        return FAIL(error, "%s: byte 0: a header of %" PRIu64 " bytes is above the limit of %d",
                    source->path, length, MAX_HEADER);
    if (!parse_json(source, (size_t)length, &file->tensors, error))
        return false;
    cJSON_DeleteItemFromObjectCaseSensitive(file->tensors, "__metadata__");
    file->data_offset = LENGTH_SIZE + (size_t)length;
    /* A cut-off download is refused whichever tensor is asked for. */
    for (const cJSON *tensor = file->tensors->child; tensor != NULL; tensor = tensor->next) {
        entry found;
        if (!read_entry(source, file, tensor, &found, error))
            return false;
        file->count++;
    }
    return true;
}

static bool is_similar(const char *name, const char *wanted) {
    return strstr(name, wanted) != NULL || strstr(wanted, name) != NULL;
}

static void suggest_names(const header *file, const char *wanted, lmul_error *error) {
    size_t listed = 0;
    for (int any = 0; any <= 1 && listed == 0; any++) {
        for (const cJSON *tensor = file->tensors->child; tensor != NULL && listed < NAMES_SHOWN;
             tensor = tensor->next) {
            if (any || is_similar(tensor->string, wanted))
                lmul_error_append(error, "%s'%s'", listed++ == 0 ? "; it has " : ", ",
                                  shown(tensor->string).text);
        }
    }
    if (listed < file->count)
        lmul_error_append(error, " and %zu more, which `lmul info` lists", file->count - listed);
}

static const cJSON *pick_tensor(const lmul_source *source, const header *file, lmul_error *error) {
    const cJSON *picked = NULL;
    size_t matches = 0;
    for (const cJSON *tensor = file->tensors->child; tensor != NULL; tensor = tensor->next) {
        if (source->tensor == NULL || strcmp(tensor->string, source->tensor) == 0) {
            picked = tensor;
            matches++;
        }
    }
    if (matches == 1)
        return picked;
    if (file->count == 0)
        lmul_error_set(error, "%s: the file holds no tensor", source->path);
    else if (source->tensor == NULL)
        lmul_error_set(error, "%s: pick a tensor with FILE:TENSOR", source->path);
    else
        lmul_error_set(error, "%s: %s tensor is named '%s'", source->path,
                       matches == 0 ? "no" : "more than one", source->tensor);
    suggest_names(file, source->tensor == NULL ? "" : source->tensor, error);
    return NULL;
}

static bool read_tensor(const lmul_source *source, const header *file, lmul_data *data,
                        lmul_error *error) {
    const cJSON *tensor = pick_tensor(source, file, error);
    entry found;
    if (tensor == NULL || !read_entry(source, file, tensor, &found, error))
        return false;
    const lmul_element_type *type = lmul_safetensors_type(found.dtype);
    if (type == NULL)
        return FAIL(error,
                    "%s: tensor '%s': dtype %s is not supported; F64, F32, F16, BF16, F8_E4M3, "
                    "F8_E5M2, integers and BOOL are",
                    source->path, shown(tensor->string).text, shown(found.dtype).text);
    data->shape = found.shape;
    (void)snprintf(data->stored_as, sizeof data->stored_as, "safetensors, %s, tensor '%s'",
                   type->name, shown(tensor->string).text);
    return lmul_elements_read(source, file->data_offset + (size_t)found.begin, type, false, data,
                              error);
}

bool lmul_safetensors_read(const lmul_source *source, lmul_data *data, lmul_error *error) {
    header file = {0};
    const bool ok = read_header(source, &file, error) && read_tensor(source, &file, data, error);
    cJSON_Delete(file.tensors);
    return ok;
}

bool lmul_safetensors_list(const lmul_source *source, FILE *out, bool *listed, lmul_error *error) {
    header file = {0};
    const bool ok = read_header(source, &file, error);
    *listed = ok && file.count != 1;
    if (*listed) {
        (void)fprintf(out, "%s: safetensors, %zu tensors\n", source->path, file.count);
        for (const cJSON *tensor = file.tensors->child; tensor != NULL; tensor = tensor->next) {
            entry found;
            lmul_error line; /* keeps control characters off the terminal, and a long name whole */
            if (parse_entry(tensor, &found) != NULL)
                continue;
            lmul_error_set(&line, "  %-8s %-20s %s", found.dtype,
                           lmul_shape_to_text(&found.shape).text, tensor->string);
            (void)fprintf(out, "%s\n", line.text);
        }
    }
    cJSON_Delete(file.tensors);
    return ok;
}

bool lmul_safetensors_holds_only(const lmul_source *source, const char *tensor) {
    header file = {0};
    lmul_error ignored;
    const bool only = read_header(source, &file, &ignored) && file.count <= 1 &&
                      (file.count == 0 || strcmp(file.tensors->child->string, tensor) == 0);
    cJSON_Delete(file.tensors);
    return only;
}

static bool add_numbers(cJSON *object, const char *key, const size_t *numbers, size_t count) {
    cJSON *array = cJSON_AddArrayToObject(object, key);
    bool ok = array != NULL;
    for (size_t i = 0; ok && i < count; i++)
        ok = cJSON_AddItemToArray(array, cJSON_CreateNumber((double)numbers[i]));
    return ok;
}

bool lmul_safetensors_write(FILE *out, const char *tensor, const float *values,
                            const lmul_shape *shape) {
    const size_t count = lmul_shape_count(shape);
    const size_t offsets[2] = {0, count * sizeof *values};
    cJSON *root = cJSON_CreateObject();
    cJSON *fields = cJSON_AddObjectToObject(root, tensor);
    const bool built = cJSON_AddStringToObject(fields, "dtype", "F32") != NULL &&
                       add_numbers(fields, "shape", shape->dims, shape->rank) &&
                       add_numbers(fields, "data_offsets", offsets, 2);
    char *text = built ? cJSON_PrintUnformatted(root) : NULL;
    cJSON_Delete(root);
    if (text == NULL)
        return false;
    const size_t padded = (strlen(text) + LENGTH_SIZE - 1) / LENGTH_SIZE * LENGTH_SIZE;
    lmul_put_little_endian(out, padded, LENGTH_SIZE);
    (void)fprintf(out, "%-*s", (int)padded, text);
    cJSON_free(text);
    lmul_elements_write(out, values, count);
    return true;
}
