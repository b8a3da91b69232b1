/* SPDX-License-Identifier: Apache-2.0 */
#include "companions.h"

#include <stdlib.h>
#include <string.h>

#include "error.h"

/* How libraries end the name of the codes, the longer ending first. */
static const char *const ENDINGS[] = {"weight_packed", "qweight",   "weight", "W_q",
                                      "_data._data",   "_data",     "qdata",  "blocks",
                                      "codes",         "quantized", "packed", "q"};
static const char *const COMPANION_WORDS[] = {"scal",  "zero",   "absmax",   "quant",
                                              "SCB",   "g_idx",  "codebook", "offset",
                                              "shift", "biases", "table",    "_format"};
/* These belong to the layer's activations, its bias or its KV cache, not to its weights. */
static const char *const OTHER_WORDS[] = {"input", "output", "activation", "_act", "act_", "bias_"};
static const char *const OTHER_STARTS[] = {"k_", "v_", "q_", "kv_", "prob_"};

static bool is_gap(char c) {
    return c == '.' || c == '_';
}

static size_t stem_length(const char *name) {
    for (size_t i = 0; i < COUNT_OF(ENDINGS); i++) {
        if (!lmul_ends_with(name, ENDINGS[i]))
            continue;
        const size_t length = strlen(name) - strlen(ENDINGS[i]);
        /* A bare "q" is a query. */
        if (strcmp(ENDINGS[i], "q") == 0 ? length > 0 && name[length - 1] == '_'
                                         : length == 0 || is_gap(name[length - 1]))
            return length;
    }
    return strlen(name);
}

static bool has_word(const char *text, const char *const *words, size_t count, bool at_start) {
    for (size_t i = 0; i < count; i++) {
        const char *found = strstr(text, words[i]);
        if (at_start ? found == text : found != NULL)
            return true;
    }
    return false;
}

static bool names_a_companion(const char *rest) {
    return has_word(rest, COMPANION_WORDS, COUNT_OF(COMPANION_WORDS), false) &&
           !has_word(rest, OTHER_WORDS, COUNT_OF(OTHER_WORDS), false);
}

static bool is_companion(const lmul_companions *all, const char *other) {
    const char *name = all->name, *dot = strrchr(name, '.');
    const size_t length = strlen(name), module = dot == NULL ? 0 : (size_t)(dot - name) + 1;
    if (strncmp(other, name, length) == 0 && (other[length] == '\0' || is_gap(other[length])))
        return names_a_companion(other + length);
    if (all->stem_length < length && strncmp(other, name, all->stem_length) == 0) {
        const char *rest = other + all->stem_length;
        return strchr(rest, '.') == NULL && names_a_companion(rest) &&
               !has_word(rest, OTHER_STARTS, COUNT_OF(OTHER_STARTS), true);
    }
    return strncmp(other, name, module) == 0 &&
           (strcmp(other + module, "scale") == 0 || strcmp(other + module, "scales") == 0 ||
            strcmp(other + module, "scale_inv") == 0);
}

static const lmul_companion *find(const lmul_companions *all, const char *start, size_t length,
                                  const char *rest) {
    for (size_t i = 0; i < all->count; i++) {
        const char *name = all->at[i].name;
        if (strncmp(name, start, length) == 0 && strcmp(name + length, rest) == 0)
            return &all->at[i];
    }
    return NULL;
}

const lmul_companion *lmul_companion_named(const lmul_companions *all, const char *pattern) {
    return find(all, all->name, *pattern == '*' ? strlen(all->name) : all->stem_length,
                pattern + 1);
}

void lmul_add_companions(const lmul_catalogue *catalogue, const char *path, lmul_companions *all) {
    for (size_t i = 0; i < catalogue->count && all->count < LMUL_MAX_COMPANIONS; i++) {
        const lmul_entry *entry = &catalogue->entries[i];
        if (!is_companion(all, entry->name) || find(all, "", 0, entry->name) != NULL)
            continue;
        lmul_companion *added = &all->at[all->count++];
        (void)snprintf(added->name, sizeof added->name, "%s", entry->name);
        if (entry->shard == NULL || !lmul_beside(path, entry->shard, added->path))
            (void)snprintf(added->path, sizeof added->path, "%s", path);
    }
}

/* False if the file cannot be read, or is the index of a model that has no shard `own`. */
static bool gather_from_file(const char *path, const char *own, lmul_companions *all) {
    lmul_source source;
    lmul_catalogue catalogue = {0};
    lmul_error ignored;
    bool ok = lmul_source_open(path, &source, &ignored) &&
              lmul_catalogue_read(&source, own != NULL, &catalogue, &ignored);
    if (ok && own != NULL) {
        const lmul_entry *entry = lmul_catalogue_find(&catalogue, all->name);
        ok = entry != NULL && strcmp(entry->shard, own) == 0;
    }
    if (ok)
        lmul_add_companions(&catalogue, path, all);
    lmul_catalogue_free(&catalogue);
    lmul_source_close(&source);
    return ok;
}

/* Shards are named like model-00001-of-00004.safetensors. A few models count from 0. */
static void gather_from_shards(const char *path, const char *file, lmul_companions *all) {
    enum { MAX_SHARDS = 9999 };
    const char *of = strstr(file, "-of-"), *number = of;
    while (number != NULL && number > file && strchr("0123456789", number[-1]) != NULL)
        number--;
    const unsigned long shards = number == of ? 0 : strtoul(of + strlen("-of-"), NULL, 10);
    for (unsigned long i = 0; shards > 0 && shards <= MAX_SHARDS && i <= shards; i++) {
        char shard[PATH_MAX];
        (void)snprintf(shard, sizeof shard, "%.*s%0*lu%s", (int)(number - path), path,
                       (int)(of - number), i, of);
        if (strcmp(shard, path) != 0 && !gather_from_file(shard, NULL, all) && i > 0)
            memcpy(all->unseen, shard, sizeof shard);
    }
}

void lmul_add_companions_beside(const char *path, lmul_companions *all) {
    const char *slash = strrchr(path, '/');
    const char *own = slash == NULL ? path : slash + 1;
    char index[PATH_MAX];
    if (!lmul_beside(path, "model.safetensors.index.json", index) ||
        !gather_from_file(index, own, all))
        gather_from_shards(path, own, all);
}

void lmul_find_companions(const lmul_catalogue *file, const char *path, const char *name,
                          lmul_companions *found) {
    *found = (lmul_companions){.name = name, .stem_length = stem_length(name)};
    lmul_add_companions(file, path, found);
}
