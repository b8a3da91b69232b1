/* SPDX-License-Identifier: Apache-2.0 */
#include "interrupt.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include "error.h"

static const int SIGNALS[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXFSZ};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static size_t holds;
static struct sigaction before[COUNT_OF(SIGNALS)];
static bool replaced[COUNT_OF(SIGNALS)];
static atomic_int noted;
static lmul_error last_words;
static atomic_size_t last_words_length;

static void handle(int signal_number, void (*handler)(int)) {
    struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART};
    (void)sigemptyset(&action.sa_mask);
    (void)sigaction(signal_number, &action, NULL);
}

static void note(int signal_number) {
    noted = signal_number;
}

static void explain_and_end(int signal_number) {
    (void)!write(STDERR_FILENO, last_words.text, atomic_exchange(&last_words_length, 0));
    handle(signal_number, SIG_DFL);
    (void)raise(signal_number);
}

void lmul_file_name_on_interrupt(const char *path) {
    lmul_error_set(&last_words, "lmul: %.4096s: " LMUL_INTERRUPTED, path);
    const size_t length = strlen(last_words.text);
    last_words.text[length] = '\n';
    last_words_length = length + 1;
    for (size_t i = 0; i < COUNT_OF(SIGNALS); i++) {
        struct sigaction now;
        if (sigaction(SIGNALS[i], NULL, &now) == 0 && now.sa_handler == SIG_DFL)
            handle(SIGNALS[i], explain_and_end);
    }
}

/* A program with its own handler, say one that saves its work on SIGTERM, means to go on. Ctrl-C
 * is the exception, since Python's handler only makes a note of it. */
static bool stops_the_work(int signal_number, const struct sigaction *action) {
    return action->sa_handler == SIG_DFL || action->sa_handler == explain_and_end ||
           (signal_number == SIGINT && action->sa_handler != SIG_IGN);
}

void lmul_interrupt_hold(void) {
    (void)pthread_mutex_lock(&lock);
    for (size_t i = 0; holds == 0 && i < COUNT_OF(SIGNALS); i++) {
        replaced[i] =
            sigaction(SIGNALS[i], NULL, &before[i]) == 0 && stops_the_work(SIGNALS[i], &before[i]);
        if (replaced[i]) /* a file-size limit becomes an ordinary write error */
            handle(SIGNALS[i], SIGNALS[i] == SIGXFSZ ? SIG_IGN : note);
    }
    holds++;
    (void)pthread_mutex_unlock(&lock);
}

bool lmul_interrupted(void) {
    return noted != 0;
}

void lmul_interrupt_release(bool written) {
    (void)pthread_mutex_lock(&lock);
    if (written)
        last_words_length = 0;
    holds--;
    for (size_t i = 0; holds == 0 && i < COUNT_OF(SIGNALS); i++) {
        if (replaced[i])
            (void)sigaction(SIGNALS[i], &before[i], NULL);
    }
    const int signal_number = holds == 0 ? atomic_exchange(&noted, 0) : 0;
    (void)pthread_mutex_unlock(&lock);
    if (signal_number != 0)
        (void)kill(getpid(), signal_number);
}
