/* SPDX-License-Identifier: Apache-2.0 */
#include "source.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "error.h"

bool lmul_has_extension(const char *path, const char *extension) {
    const char *dot = strrchr(path, '.');
    return dot != NULL && strcasecmp(dot, extension) == 0;
}

bool lmul_ends_with(const char *text, const char *ending) {
    return strlen(text) >= strlen(ending) &&
           strcmp(text + strlen(text) - strlen(ending), ending) == 0;
}

const char *lmul_tensor_colon(const char *argument) {
    static const char *const MARKS[] = {".safetensors:", ".gguf:"};
    for (const char *dot = strchr(argument, '.'); dot != NULL; dot = strchr(dot + 1, '.')) {
        for (size_t i = 0; i < COUNT_OF(MARKS); i++) {
            if (strncasecmp(dot, MARKS[i], strlen(MARKS[i])) == 0)
                return dot + strlen(MARKS[i]) - 1;
        }
    }
    return NULL;
}

bool lmul_beside(const char *path, const char *name, char out[PATH_MAX]) {
    const char *slash = strrchr(path, '/');
    const size_t folder = name[0] == '/' || slash == NULL ? 0 : (size_t)(slash - path) + 1;
    if (folder + strlen(name) >= PATH_MAX)
        return false;
    memmove(out, path, folder);
    memcpy(out + folder, name, strlen(name) + 1);
    return true;
}

/* Both the path and the tensor's name may hold colons, so the file that exists decides. */
static void split_off_tensor(lmul_source *source) {
    struct stat status;
    if (stat(source->path, &status) == 0)
        return;
    const char *marked = lmul_tensor_colon(source->path);
    for (char *colon = strchr(source->path, ':'); colon != NULL; colon = strchr(colon + 1, ':')) {
        *colon = '\0';
        if (colon == marked || (stat(source->path, &status) == 0 && !S_ISDIR(status.st_mode))) {
            source->tensor = colon + 1;
            return;
        }
        *colon = ':';
    }
}

static bool fail_with_errno(const lmul_source *source, lmul_error *error) {
    return FAIL(error, "%s: cannot read: %s", source->path, strerror(errno));
}

static bool drain_pipe(lmul_source *source, lmul_error *error) {
    size_t capacity = 0;
    for (;;) {
        if (source->size == capacity) {
            capacity = capacity == 0 ? 65536 : 2 * capacity;
            char *grown = realloc(source->memory, capacity);
            if (grown == NULL)
                return FAIL_MEMORY(error, source->path);
            source->memory = grown;
        }
        const ssize_t got =
            read(source->descriptor, source->memory + source->size, capacity - source->size);
        if (got == 0)
            return true;
        if (got > 0)
            source->size += (size_t)got;
        else if (errno != EINTR)
            return fail_with_errno(source, error);
    }
}

static bool open_and_measure(lmul_source *source, lmul_error *error) {
    struct stat status;
    source->descriptor = open(source->path, O_RDONLY | O_CLOEXEC);
    if (source->descriptor < 0 || fstat(source->descriptor, &status) != 0)
        return fail_with_errno(source, error);
    if (S_ISFIFO(status.st_mode))
        return drain_pipe(source, error);
    if (!S_ISREG(status.st_mode))
        return FAIL(error, "%s: is a %s, not a file", source->path,
                    S_ISDIR(status.st_mode) ? "folder" : "device");
    if ((uint64_t)status.st_size >= SIZE_MAX)
        return FAIL(error, "%s: too large for this machine's address space", source->path);
    source->size = (size_t)status.st_size;
    return true;
}

bool lmul_source_open(const char *argument, lmul_source *source, lmul_error *error) {
    *source = (lmul_source){.path = strdup(argument), .descriptor = -1};
    if (source->path == NULL)
        return FAIL_MEMORY(error, argument);
    split_off_tensor(source);
    if (open_and_measure(source, error))
        return true;
    lmul_source_close(source);
    return false;
}

void lmul_source_close(lmul_source *source) {
    if (source->descriptor >= 0)
        (void)close(source->descriptor);
    free(source->memory);
    free(source->path);
    *source = (lmul_source){.descriptor = -1};
}

bool lmul_source_read(const lmul_source *source, size_t offset, size_t size, const char *what,
                      void *out, lmul_error *error) {
    if (!lmul_source_holds(source, offset, size, what, error))
        return false;
    if (source->memory != NULL) {
        memcpy(out, source->memory + offset, size);
        return true;
    }
    for (size_t done = 0; done < size;) {
        const ssize_t got =
            pread(source->descriptor, (char *)out + done, size - done, (off_t)(offset + done));
        if (got == 0)
            return FAIL(error, "%s: byte %zu: the file shrank while it was read", source->path,
                        offset + done);
        if (got > 0)
            done += (size_t)got;
        else if (errno != EINTR)
            return fail_with_errno(source, error);
    }
    return true;
}

bool lmul_source_load(const lmul_source *source, size_t offset, size_t size, const char *what,
                      char **out, lmul_error *error) {
    return lmul_source_holds(source, offset, size, what, error) &&
           ((*out = calloc(size + 1, 1)) != NULL || FAIL_MEMORY(error, source->path)) &&
           lmul_source_read(source, offset, size, what, *out, error);
}

bool lmul_source_holds(const lmul_source *source, uint64_t offset, uint64_t size, const char *what,
                       lmul_error *error) {
    if (offset <= source->size && size <= source->size - offset)
        return true;
    return FAIL(error,
                "%s: byte %zu: the file is cut off: %s needs %" PRIu64 " bytes from byte %" PRIu64,
                source->path, source->size, what, size, offset);
}
