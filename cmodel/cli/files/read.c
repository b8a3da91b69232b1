/* SPDX-License-Identifier: Apache-2.0
 *
 * Gives each file its reader and its share of the options.
 */
#include "read.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "error.h"
#include "formats.h"
#include "gguf.h"
#include "identify.h"
#include "options.h"
#include "unicode.h"

static bool read_characters(const lmul_source *source, bool hex, const lmul_read_options *options,
                            lmul_data *data, lmul_error *error) {
    char *text = NULL;
    lmul_skips skips = {.path = source->path, .radix = hex ? 16 : 10, .data = data};
    const bool decoded = lmul_read_text(source, &text, error);
    const bool ok = decoded && (hex ? lmul_hex_read : lmul_text_read)(text, options, &skips, error);
    if (ok)
        lmul_skips_finish(&skips);
    else if (decoded && !hex && strstr(error->text, LMUL_RAW_CODES) == NULL &&
             lmul_looks_like_codes(text))
        lmul_error_set(error, "%s: " LMUL_RAW_CODES, source->path);
    else if (decoded)
        lmul_name_cause(&skips, text, error);
    free(text);
    return ok;
}

bool lmul_read_as(lmul_file_format format, const lmul_source *source,
                  const lmul_read_options *options, lmul_data *data, lmul_error *error) {
    data->format = format;
    switch (format) {
    case FORMAT_NPY:
        return lmul_npy_read(source, data, error);
    case FORMAT_SAFETENSORS:
        return lmul_checkpoint_read(source, data, error);
    case FORMAT_INDEX:
        return lmul_sharded_read(source, data, error);
    case FORMAT_GGUF:
        return lmul_gguf_read(source, data, error);
    default:
        return read_characters(source, format == FORMAT_HEX, options, data, error);
    }
}

/* An option is one entry for all files of its format, or a list with an entry for each. */
static const struct {
    const char *name;
    size_t field;
    lmul_file_format format;
} OPTIONS[] = {
    {"--separator", offsetof(lmul_read_options, separator), FORMAT_TEXT},
    {"--decimal", offsetof(lmul_read_options, decimal), FORMAT_TEXT},
    {"--header", offsetof(lmul_read_options, header), FORMAT_TEXT},
    {"--index", offsetof(lmul_read_options, index), FORMAT_TEXT},
    {"--hex-format", offsetof(lmul_read_options, hex_format), FORMAT_HEX},
    {"--hex-shape", offsetof(lmul_read_options, hex_shape), FORMAT_HEX},
};

static const char **option_field(lmul_read_options *options, size_t option) {
    return (const char **)((char *)options + OPTIONS[option].field);
}

static size_t count_entries(const char *list) {
    size_t entries = 1;
    if (!lmul_given(list) || strcmp(list, ",") == 0)
        return entries;
    for (; *list != '\0'; list++)
        entries += *list == ',';
    return entries;
}

/* NULL if the list is too short, or leaves this file to detection. */
static const char *pick_entry(const char *list, size_t index, lmul_shape_text *room) {
    const size_t entries = count_entries(list);
    if (entries > 1 && index >= entries)
        return NULL;
    if (entries > 1) {
        for (; index > 0; index--)
            list += strcspn(list, ",") + 1;
        (void)snprintf(room->text, sizeof room->text, "%.*s", (int)strcspn(list, ","), list);
        list = room->text;
    }
    return lmul_given(list) && strcasecmp(list, "auto") != 0 ? list : NULL;
}

static bool has_hex_options(const lmul_read_options *options) {
    return lmul_given(options->hex_format) || lmul_given(options->hex_shape);
}

static const char *format_name(lmul_file_format format) {
    return format == FORMAT_HEX ? "hex" : "text";
}

static bool check_lists(lmul_read_options options, const size_t *files, lmul_error *error) {
    for (size_t i = 0; i < COUNT_OF(OPTIONS); i++) {
        const char *list = *option_field(&options, i);
        const size_t entries = count_entries(list), count = files[OPTIONS[i].format];
        if (entries > 1 && entries != count)
            return FAIL(error, "%s '%s' has %zu entries for %zu %s file%s", OPTIONS[i].name, list,
                        entries, count, format_name(OPTIONS[i].format), lmul_plural(count));
    }
    return true;
}

bool lmul_check_read_options(const lmul_read_options *options, const size_t files[FORMAT_COUNT],
                             lmul_error *error) {
    lmul_read_options given = *options;
    for (size_t i = 0; i < COUNT_OF(OPTIONS); i++) {
        /* A text file that the hex options pass over gets a warning of its own. */
        if (lmul_given(*option_field(&given, i)) &&
            files[OPTIONS[i].format] + files[FORMAT_TEXT] == 0)
            return FAIL(error, "%s is for %s files, and no input is one", OPTIONS[i].name,
                        format_name(OPTIONS[i].format));
    }
    return true;
}

/* One value would change how the other files are read too. */
static void advise_a_list(lmul_file_format format, size_t place, size_t files, lmul_error *error) {
    const char *advice = strstr(error->text, " say --");
    char name[32], value[32];
    if (files < 2 || format != FORMAT_TEXT || advice == NULL ||
        sscanf(advice, " say %31s %31[a-z]", name, value) != 2)
        return;
    lmul_error_append(error, "; for this file alone, give a list such as %s ", name);
    for (size_t i = 0; i < files; i++)
        lmul_error_append(error, "%s%s", i == 0 ? "" : ",", i == place ? value : "auto");
}

/* The file is number `place` of its format. */
static bool read_one(const lmul_source *source, lmul_file_format format, size_t place,
                     const size_t *files, lmul_read_options options, lmul_data *data,
                     lmul_error *error) {
    const bool hex_unused = has_hex_options(&options) && files[FORMAT_HEX] == 0;
    lmul_shape_text room[COUNT_OF(OPTIONS)];
    for (size_t i = 0; i < COUNT_OF(OPTIONS); i++)
        *option_field(&options, i) = pick_entry(*option_field(&options, i), place, &room[i]);
    if (!lmul_read_as(format, source, &options, data, error)) {
        advise_a_list(format, place, files[format], error);
        return false;
    }
    if (hex_unused && format == FORMAT_TEXT)
        lmul_data_add_warning(
            data, "read as decimal numbers; for the hex options to apply, name it .hex");
    return true;
}

/* Hex options that no hex extension accounts for must mean files such as weights.txt. */
static lmul_hex_hint find_hex_hint(const char *const *paths, size_t count,
                                   const lmul_read_options *options) {
    if (!has_hex_options(options))
        return HEX_UNLIKELY;
    for (size_t i = 0; i < count; i++) {
        if (lmul_given(paths[i]) && lmul_has_hex_extension(paths[i]))
            return HEX_IF_IT_LOOKS_SO;
    }
    return HEX_UNLESS_CSV;
}

static bool read_files(const char *const *paths, size_t count, const lmul_read_options *given,
                       bool options_must_apply, lmul_data *data, lmul_error *error) {
    const lmul_read_options options = given != NULL ? *given : (lmul_read_options){0};
    const lmul_hex_hint hint = find_hex_hint(paths, count, &options);
    lmul_source sources[LMUL_MAX_INPUTS];
    size_t places[LMUL_MAX_INPUTS] = {0}, files[FORMAT_COUNT] = {0};
    bool ok = true;
    for (size_t i = 0; i < count; i++) {
        data[i] = (lmul_data){0};
        sources[i] = (lmul_source){.descriptor = -1};
        if (ok && lmul_given(paths[i])) {
            ok = lmul_source_open(paths[i], &sources[i], error) &&
                 lmul_identify(&sources[i], hint, &data[i].format, error);
            places[i] = files[data[i].format]++;
        }
    }
    ok = ok && (!options_must_apply || lmul_check_read_options(&options, files, error)) &&
         check_lists(options, files, error);
    for (size_t i = 0; i < count; i++) {
        if (ok && lmul_given(paths[i]))
            ok = read_one(&sources[i], data[i].format, places[i], files, options, &data[i], error);
        lmul_source_close(&sources[i]);
    }
    for (size_t i = 0; !ok && i < count; i++)
        lmul_data_free(&data[i]);
    return ok;
}

bool lmul_file_read_all(const char *const *paths, size_t count, const lmul_read_options *options,
                        lmul_data *data, lmul_error *error) {
    return read_files(paths, count, options, true, data, error);
}

bool lmul_file_read(const char *path, const lmul_read_options *options, lmul_data *data,
                    lmul_error *error) {
    return lmul_given(path) ? read_files(&path, 1, options, false, data, error)
                            : FAIL(error, "the name of an input file is empty");
}

bool lmul_file_list(const char *path, FILE *out, bool *listed, lmul_error *error) {
    struct stat status;
    *listed = false;
    /* Looking into a pipe would use it up. */
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return true;
    lmul_source source;
    lmul_file_format format = FORMAT_TEXT;
    lmul_catalogue catalogue = {0};
    bool ok = lmul_source_open(path, &source, error) &&
              lmul_identify(&source, HEX_UNLIKELY, &format, error);
    if (ok && (format == FORMAT_SAFETENSORS || format == FORMAT_INDEX || format == FORMAT_GGUF)) {
        ok = format == FORMAT_GGUF
                 ? lmul_gguf_catalogue(&source, &catalogue, error)
                 : lmul_catalogue_read(&source, format == FORMAT_INDEX, &catalogue, error);
        *listed = ok && (format == FORMAT_INDEX ||
                         (catalogue.count != 1 && !lmul_catalogue_is_packed(&catalogue)));
    }
    if (*listed)
        lmul_catalogue_print(&catalogue, path, out);
    lmul_catalogue_free(&catalogue);
    lmul_source_close(&source);
    return ok;
}
