/* SPDX-License-Identifier: Apache-2.0
 *
 * A quantised checkpoint stores a weight as codes, and beside them the companion tensors that give
 * them a value: scales, zero points, tables. Nothing but their names ties them together.
 */
#ifndef LMUL_COMPANIONS_H
#define LMUL_COMPANIONS_H

#include "catalogue.h"

enum { LMUL_MAX_COMPANIONS = 6 }; /* more than any scheme that is decoded has */

typedef struct lmul_companion {
    char name[512];
    char path[PATH_MAX]; /* of its file */
} lmul_companion;

typedef struct lmul_companions {
    const char *name;   /* of the codes */
    size_t stem_length; /* of the name before a word such as "weight" or "blocks" */
    size_t count;
    lmul_companion at[LMUL_MAX_COMPANIONS];
    char unseen[PATH_MAX]; /* a shard that could not be searched, or "" */
} lmul_companions;

/* Those in the tensor's own file. */
void lmul_find_companions(const lmul_catalogue *file, const char *path, const char *name,
                          lmul_companions *found);
/* Those in another header or an index, which was read from `path`. */
void lmul_add_companions(const lmul_catalogue *catalogue, const char *path, lmul_companions *all);
/* If `path` is a shard, those in its model's index, or else in the other shards. */
void lmul_add_companions_beside(const char *path, lmul_companions *all);

/* In `pattern`, a leading * stands for the name of the codes, and @ for their stem. */
const lmul_companion *lmul_companion_named(const lmul_companions *all, const char *pattern);

#endif
