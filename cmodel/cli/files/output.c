/* SPDX-License-Identifier: Apache-2.0 */
#include "output.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "error.h"
#include "interrupt.h"
#include "source.h"

enum { MAX_LINKS = 40, MAX_ATTEMPTS = 1000, PIECE_BYTES = 1 << 20 };

typedef struct output {
    const char *path;
    char target[PATH_MAX];    /* `path` with its last links followed, so that they stay links */
    char temporary[PATH_MAX]; /* empty unless the file exists */
} output;

static bool cannot_write(const char *path, int cause, lmul_error *error) {
    return FAIL(error, "%s: cannot write: %s", path, strerror(cause));
}

static bool find_target(output *out, lmul_error *error) {
    if (!lmul_beside("", out->path, out->target))
        return cannot_write(out->path, ENAMETOOLONG, error);
    for (int links = 0; links < MAX_LINKS; links++) {
        char link[PATH_MAX] = {0};
        if (readlink(out->target, link, sizeof link - 1) < 0)
            return true;
        if (!lmul_beside(out->target, link, out->target))
            return cannot_write(out->path, ENAMETOOLONG, error);
    }
    return cannot_write(out->path, ELOOP, error);
}

static bool prepare(const char *path, output *out, lmul_error *error) {
    char folder[PATH_MAX];
    struct stat status;
    out->path = path;
    if (!find_target(out, error))
        return false;
    if (stat(out->target, &status) == 0) {
        if (!S_ISREG(status.st_mode))
            return FAIL(error, "%s: cannot write: it is %s", path,
                        S_ISDIR(status.st_mode) ? "a folder" : "not a regular file");
        if (access(out->target, W_OK) != 0)
            return cannot_write(path, errno, error);
    } else if (errno != ENOENT) {
        return cannot_write(path, errno, error);
    }
    if (!lmul_beside(out->target, ".", folder))
        return cannot_write(path, ENAMETOOLONG, error);
    if (access(folder, W_OK | X_OK) == 0)
        return true;
    return errno == ENOENT ? FAIL(error, "%s: cannot write: its folder does not exist", path)
                           : cannot_write(path, errno, error);
}

bool lmul_output_check(const char *path, lmul_error *error) {
    output out;
    return prepare(path, &out, error);
}

static bool open_temporary(output *out, FILE **stream, lmul_error *error) {
    int descriptor = -1;
    for (int attempt = 0; descriptor < 0; attempt++) {
        char name[64];
        (void)snprintf(name, sizeof name, ".lmul-%ld-%d.tmp", (long)getpid(), attempt);
        if (!lmul_beside(out->target, name, out->temporary))
            return cannot_write(out->path, ENAMETOOLONG, error);
        descriptor = open(out->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (descriptor < 0) {
            out->temporary[0] = '\0';
            if (errno != EEXIST || attempt == MAX_ATTEMPTS)
                return cannot_write(out->path, errno, error);
        }
    }
    struct stat replaced;
    if (stat(out->target, &replaced) == 0)
        (void)fchmod(descriptor, replaced.st_mode & 0777);
    *stream = fdopen(descriptor, "wb");
    if (*stream != NULL)
        return true;
    const int cause = errno;
    (void)close(descriptor);
    return cannot_write(out->path, cause, error);
}

bool lmul_output_stopped(FILE *out) {
    return ferror(out) || lmul_interrupted();
}

void lmul_output_bytes(FILE *out, const void *bytes, size_t size) {
    for (size_t done = 0; done < size && !lmul_output_stopped(out); done += PIECE_BYTES)
        (void)fwrite((const char *)bytes + done, 1,
                     size - done < PIECE_BYTES ? size - done : PIECE_BYTES, out);
}

static bool goes_on(const char *path, lmul_error *error) {
    return !lmul_interrupted() || FAIL(error, "%s: " LMUL_INTERRUPTED, path);
}

/* Some file systems cannot sync, which is no failure. */
static bool sync_stream(const char *path, FILE *stream, lmul_error *error) {
    return (fflush(stream) == 0 && (fsync(fileno(stream)) == 0 || errno == EINVAL)) ||
           cannot_write(path, errno, error);
}

static bool write_and_rename(const char *const *paths, size_t count, lmul_output_writer *writer,
                             const void *context, lmul_error *error) {
    output outputs[LMUL_MAX_OUTPUTS] = {0};
    FILE *streams[LMUL_MAX_OUTPUTS] = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++)
        ok = prepare(paths[i], &outputs[i], error) &&
             open_temporary(&outputs[i], &streams[i], error);
    ok = ok && writer(streams, context, error);
    /* A sync is slow and cannot be interrupted, so none starts for files that are lost. */
    for (size_t i = 0; ok && i < count; i++)
        ok = !ferror(streams[i]) || cannot_write(paths[i], errno != 0 ? errno : EIO, error);
    for (size_t i = 0; i < count && streams[i] != NULL; i++) {
        ok = ok && goes_on(paths[i], error) && sync_stream(paths[i], streams[i], error);
        if (fclose(streams[i]) != 0 && ok)
            ok = cannot_write(paths[i], errno, error);
    }
    ok = ok && goes_on(paths[0], error);
    for (size_t i = 0; i < count && outputs[i].temporary[0] != '\0'; i++) {
        if (ok && rename(outputs[i].temporary, outputs[i].target) != 0)
            ok = cannot_write(paths[i], errno, error);
        if (!ok)
            (void)unlink(outputs[i].temporary);
    }
    return ok;
}

bool lmul_output_write(const char *const *paths, size_t count, lmul_output_writer *writer,
                       const void *context, lmul_error *error) {
    lmul_interrupt_hold();
    const bool ok = write_and_rename(paths, count, writer, context, error);
    lmul_interrupt_release(ok);
    return ok;
}
