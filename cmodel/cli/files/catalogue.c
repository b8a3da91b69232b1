/* SPDX-License-Identifier: Apache-2.0 */
#include "catalogue.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "error.h"
#include "json.h"
#include "shape.h"

enum { MAX_HEADER = 100000000, NAMES_SHOWN = 3 };

/* Each parse_ function returns NULL, or what is wrong. */

static const char *parse_shape(lmul_json *json, lmul_shape *shape) {
    const char *problem = NULL;
    uint64_t dim = 0;
    for (size_t i = 0; problem == NULL && lmul_json_item(json, i); i++)
        problem = lmul_json_whole(json, &dim) ? lmul_shape_append(shape, dim)
                                              : "its shape is not of whole numbers";
    return problem;
}

static const char *parse_offsets(lmul_json *json, lmul_entry *entry) {
    return lmul_json_item(json, 0) && lmul_json_whole(json, &entry->begin) &&
                   lmul_json_item(json, 1) && lmul_json_whole(json, &entry->end) &&
                   !lmul_json_item(json, 2) && entry->begin <= entry->end
               ? NULL
               : "its data_offsets are not a start and an end";
}

static const char *parse_type(lmul_json *json, lmul_entry *entry) {
    const char *name = lmul_json_string(json);
    entry->type = name == NULL ? NULL : lmul_element_type_named(name, false);
    entry->dtype = entry->type == NULL ? NULL : entry->type->safetensors_name;
    return entry->type != NULL ? NULL : "its dtype is missing, or is none of the format's";
}

static const char *parse_tensor(lmul_json *json, lmul_entry *entry) {
    size_t types = 0, shapes = 0, offsets = 0;
    const char *problem = NULL;
    const char *key = NULL;
    for (size_t i = 0; problem == NULL && (key = lmul_json_key(json, i)) != NULL; i++) {
        if (strcmp(key, "dtype") == 0)
            types++, problem = parse_type(json, entry);
        else if (strcmp(key, "shape") == 0)
            shapes++, problem = parse_shape(json, &entry->shape);
        else if (strcmp(key, "data_offsets") == 0)
            offsets++, problem = parse_offsets(json, entry);
        else
            lmul_json_skip(json);
    }
    if (problem != NULL || types != 1 || shapes != 1 || offsets != 1)
        return problem != NULL ? problem
                               : "its dtype, shape or data_offsets is missing or repeated";
    const uint64_t bits = (uint64_t)lmul_shape_count(&entry->shape) * entry->type->bits;
    return bits % 8 == 0 && bits / 8 == entry->end - entry->begin
               ? NULL
               : "its data_offsets do not match its shape and dtype";
}

static const char *parse_metadata(lmul_json *json, lmul_catalogue *catalogue) {
    const char *key = NULL;
    if (lmul_json_take(json, "null"))
        return NULL;
    for (size_t i = 0; (key = lmul_json_key(json, i)) != NULL; i++) {
        const char *value = lmul_json_string(json);
        if (value == NULL)
            return "its values must be strings";
        if (strcmp(key, "format") == 0)
            catalogue->format = value;
        else if (strcmp(key, "format_version") == 0)
            catalogue->version = value;
        else if (strcmp(key, "crc32") == 0)
            catalogue->checksum = value;
        else if (strcmp(key, "cols") == 0)
            catalogue->cols = value;
    }
    return NULL;
}

/* An index comes with a download, and must not lead out of its folder. */
static const char *parse_shard(lmul_json *json, lmul_entry *entry) {
    const char *shard = entry->shard = lmul_json_string(json);
    return shard != NULL && shard[0] != '/' && strstr(shard, "../") == NULL
               ? NULL
               : "its shard is not a file in the index's folder";
}

static const char *add_entry(lmul_json *json, const char *name, bool is_index,
                             lmul_catalogue *catalogue) {
    const size_t count = catalogue->count;
    if ((count & (count - 1)) == 0) { /* the room doubles at each power of two */
        lmul_entry *grown = realloc(catalogue->entries, (2 * count + 1) * sizeof *grown);
        if (grown == NULL)
            return "out of memory";
        catalogue->entries = grown;
    }
    lmul_entry *entry = &catalogue->entries[catalogue->count++];
    *entry = (lmul_entry){.name = name};
    return is_index ? parse_shard(json, entry) : parse_tensor(json, entry);
}

/* A syntax error is left in `json` for the caller to report. */
static bool read_entries(const char *path, lmul_json *json, bool is_index,
                         lmul_catalogue *catalogue, lmul_error *error) {
    const char *name = NULL;
    size_t metadata = 0;
    for (size_t i = 0; (name = lmul_json_key(json, i)) != NULL; i++) {
        const bool is_tensor = is_index || strcmp(name, "__metadata__") != 0;
        const char *problem = is_tensor        ? add_entry(json, name, is_index, catalogue)
                              : metadata++ > 0 ? "it is repeated"
                                               : parse_metadata(json, catalogue);
        if (problem != NULL && !json->failed)
            return FAIL(error, "%s: %s'%s': %s", path, is_tensor ? "tensor " : "",
                        lmul_shown(name).text, problem);
    }
    return true;
}

static bool read_index(const char *path, lmul_json *json, lmul_catalogue *catalogue,
                       lmul_error *error) {
    const char *key = NULL;
    for (size_t i = 0; (key = lmul_json_key(json, i)) != NULL; i++) {
        if (strcmp(key, "weight_map") != 0)
            lmul_json_skip(json);
        else if (!read_entries(path, json, true, catalogue, error))
            return false;
    }
    return catalogue->count > 0 || (json->failed && key == NULL && json->at > catalogue->text) ||
           FAIL(error,
                "%s: the only JSON that is read is a safetensors index, and this has no weight_map",
                path);
}

static int by_offsets(const void *left, const void *right) {
    const lmul_entry *a = left, *b = right;
    if (a->begin != b->begin)
        return a->begin < b->begin ? -1 : 1;
    return a->end != b->end ? (a->end < b->end ? -1 : 1) : strcmp(a->name, b->name);
}

bool lmul_source_holds_entry(const lmul_source *source, uint64_t data_offset,
                             const lmul_entry *entry, lmul_error *error) {
    char what[sizeof(lmul_excerpt) + sizeof "tensor ''"];
    (void)snprintf(what, sizeof what, "tensor '%s'", lmul_shown(entry->name).text);
    return lmul_source_holds(source, data_offset + entry->begin, entry->end - entry->begin, what,
                             error);
}

/* The tensors must fill the rest of the file, so that no byte has two meanings or none. */
static bool check_coverage(const lmul_source *source, lmul_catalogue *catalogue,
                           lmul_error *error) {
    uint64_t end = 0;
    if (catalogue->count > 0)
        qsort(catalogue->entries, catalogue->count, sizeof(lmul_entry), by_offsets);
    for (size_t i = 0; i < catalogue->count; i++) {
        const lmul_entry *entry = &catalogue->entries[i];
        if (entry->begin != end)
            return FAIL(error, "%s: tensor '%s': its data_offsets %s", source->path,
                        lmul_shown(entry->name).text,
                        entry->begin < end ? "overlap, so more than one tensor has the same bytes"
                                           : "leave a gap before it");
        if (!lmul_source_holds_entry(source, catalogue->data_offset, entry, error))
            return false;
        end = entry->end;
    }
    return catalogue->data_offset + end == source->size ||
           FAIL(error,
                "%s: byte %" PRIu64 ": the tensors end here, but the file goes on; it is damaged",
                source->path, catalogue->data_offset + end);
}

lmul_catalogue lmul_catalogue_of_kind(const char *kind) {
    return (lmul_catalogue){.kind = kind, .format = "", .version = "", .checksum = "", .cols = ""};
}

bool lmul_catalogue_read(const lmul_source *source, bool is_index, lmul_catalogue *catalogue,
                         lmul_error *error) {
    *catalogue = lmul_catalogue_of_kind("safetensors");
    unsigned char start[LMUL_LENGTH_SIZE];
    const size_t offset = is_index ? 0 : sizeof start;
    if (!lmul_source_read(source, 0, offset, "the header", start, error))
        return false;
    const uint64_t length = is_index ? source->size : lmul_little_endian(start, offset);
    if (length > MAX_HEADER)
        return FAIL(error,
                    "%s: byte 0: not a safetensors file, or a damaged one: a header of %" PRIu64
                    " bytes is above the limit of %d",
                    source->path, length, MAX_HEADER);
    if (!lmul_source_load(source, offset, (size_t)length, "the header", &catalogue->text, error))
        return false;
    catalogue->data_offset = offset + (size_t)length;
    lmul_json json = {catalogue->text, false};
    if (is_index ? !read_index(source->path, &json, catalogue, error)
                 : !read_entries(source->path, &json, false, catalogue, error))
        return false;
    if (!lmul_json_take(&json, "") || json.at != catalogue->text + length)
        return FAIL(error, "%s: byte %zu: the %s is damaged: not the JSON that the format has here",
                    source->path, offset + (size_t)(json.at - catalogue->text),
                    is_index ? "index" : "header");
    return is_index || check_coverage(source, catalogue, error);
}

void lmul_catalogue_free(lmul_catalogue *catalogue) {
    free(catalogue->entries);
    free(catalogue->text);
}

bool lmul_catalogue_is_packed(const lmul_catalogue *catalogue) {
    return strncmp(catalogue->format, LMUL_PACKED_PREFIX, strlen(LMUL_PACKED_PREFIX)) == 0;
}

static void suggest_names(const lmul_catalogue *catalogue, const char *wanted, lmul_error *error) {
    size_t listed = 0;
    for (int any = 0; any <= 1 && listed == 0; any++) {
        for (size_t i = 0; i < catalogue->count && listed < NAMES_SHOWN; i++) {
            const char *name = catalogue->entries[i].name;
            if (any || strstr(name, wanted) != NULL || strstr(wanted, name) != NULL)
                lmul_error_append(error, "%s'%s'", listed++ == 0 ? "; it has " : ", ",
                                  lmul_shown(name).text);
        }
    }
    if (listed < catalogue->count)
        lmul_error_append(error, " and %zu more, which `lmul info` lists",
                          catalogue->count - listed);
}

const lmul_entry *lmul_catalogue_find(const lmul_catalogue *catalogue, const char *name) {
    for (size_t i = 0; i < catalogue->count; i++) {
        if (strcmp(catalogue->entries[i].name, name) == 0)
            return &catalogue->entries[i];
    }
    return NULL;
}

const lmul_entry *lmul_catalogue_pick(const lmul_catalogue *catalogue, const char *path,
                                      const char *name, bool *raw, lmul_error *error) {
    const lmul_entry *picked = NULL;
    size_t matches = 0, length = name == NULL ? 0 : strlen(name);
    if (raw != NULL && name != NULL && lmul_ends_with(name, LMUL_RAW) &&
        lmul_catalogue_find(catalogue, name) == NULL) {
        *raw = true;
        length -= strlen(LMUL_RAW);
    }
    for (size_t i = 0; i < catalogue->count; i++) {
        const char *other = catalogue->entries[i].name;
        if (name == NULL || (strncmp(other, name, length) == 0 && other[length] == '\0')) {
            picked = &catalogue->entries[i];
            matches++;
        }
    }
    if (matches == 1)
        return picked;
    if (catalogue->count == 0)
        lmul_error_set(error, "%s: the file holds no tensor", path);
    else if (name == NULL)
        lmul_error_set(error, "%s: pick a tensor with FILE:TENSOR", path);
    else
        lmul_error_set(error, "%s: %s tensor is named '%s'", path,
                       matches == 0 ? "no" : "more than one", name);
    suggest_names(catalogue, name == NULL ? "" : name, error);
    return NULL;
}

void lmul_catalogue_print(const lmul_catalogue *catalogue, const char *path, FILE *out) {
    (void)fprintf(out, "%s: %s, %zu tensor%s\n", path, catalogue->kind, catalogue->count,
                  lmul_plural(catalogue->count));
    for (size_t i = 0; i < catalogue->count; i++) {
        const lmul_entry *entry = &catalogue->entries[i];
        lmul_error line; /* keeps control characters off the terminal, and a long name whole */
        if (entry->shard != NULL)
            lmul_error_set(&line, "  %s  %s", entry->shard, entry->name);
        else
            lmul_error_set(&line, "  %-8s %-20s %s", entry->dtype,
                           lmul_shape_to_text(&entry->shape).text, entry->name);
        (void)fprintf(out, "%s\n", line.text);
    }
}
