/* SPDX-License-Identifier: Apache-2.0 */
#include "config_names.h"

#include <string.h>

#include "error.h"
#include "options.h"

const char *lmul_config_label(const char *text) {
    return lmul_given(text) ? text : lmul_config_name(0);
}

const char *lmul_any_config_name(size_t index) {
    size_t plain = 0;
    while (lmul_config_name(plain) != NULL)
        plain++;
    return index < plain ? lmul_config_name(index) : lmul_packed_config_name(index - plain);
}

const char *lmul_config_of_packing(lmul_packing packing) {
    lmul_config config = {0};
    size_t index = 0;
    while (lmul_config_from_name(lmul_packed_config_name(index), &config) == LMUL_OK &&
           config.packing != packing)
        index++;
    return lmul_packed_config_name(index);
}

bool lmul_parse_config(const char *text, lmul_config *config, lmul_error *error) {
    text = lmul_config_label(text);
    if (lmul_config_from_name(text, config) == LMUL_OK)
        return true;
    const size_t length = strcspn(text, ",");
    const char *name = NULL;
    lmul_error_set(error, "unknown configuration '%s'; the names are", text);
    for (size_t i = 0; (name = lmul_any_config_name(i)) != NULL; i++) {
        if (strlen(name) == length && strncmp(name, text, length) == 0)
            return FAIL(
                error,
                "configuration '%s': unknown field or value; `lmul configs` lists the fields",
                text);
        lmul_error_append(error, "%s %s", i == 0 ? "" : ",", name);
    }
    return false;
}
