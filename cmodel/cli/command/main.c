/* SPDX-License-Identifier: Apache-2.0
 *
 * The commands, their help, and the exit status.
 */
#include <errno.h>
#include <signal.h>
#include <string.h>

#include "command.h"
#include "error.h"

#define TAKES_JOB (TAKES_CONFIG | TAKES_OUTPUT | TAKES_THREADS | TAKES_READING)

static const command COMMANDS[] = {
    {"matmul", run_matmul, TAKES_JOB | TAKES_RESULT_EXP | TAKES_TRANSPOSE, 2, 2,
     "[options] A B -o OUT", "multiply two matrices",
     "A is [M, K] and B is [K, N]. Vectors and leading dimensions work as in numpy.matmul.\n",
     "  lmul matmul a.npy b.npy -o c.npy\n"
     "  lmul matmul --config paper-e4m3 x.csv model.safetensors:h.0.mlp.c_fc.weight -o y.csv\n"},
    {"attention", run_attention, TAKES_JOB | TAKES_RESULT_EXP | TAKES_ATTENTION | TAKES_C_ATTENTION,
     3, 3, "[options] Q K V -o OUT", "compute softmax(Q K^T scale) V",
     "Q is [..., heads, queries, d], and K and V are [..., kv_heads, keys, d]; or all are 2-D.\n"
     "V may have a d of its own, which the result then has.\n"
     "With fewer queries than keys, the queries are the last positions, as with a KV cache.\n",
     "  lmul attention --causal q.npy k.npy v.npy -o out.npy\n"
     "  lmul attention --window 128 --padding pad.npy q.npy k.npy v.npy -o out.npy\n"},
    {"pack", run_pack, TAKES_JOB | TAKES_PACKING, 1, 1, "[options] X -o OUT.safetensors",
     "store a tensor as log8: 32 values in 33 bytes",
     "Blocks run along the last axis, which must be the one that is summed. So pack A as [M, K],\n"
     "B as [N, K] for --transpose-b, and Q, K and V as they are. The default is dense-log8.\n"
     "A quantised tensor of a GGUF file becomes q4 if it has 4 bits, and else log8.\n",
     "  lmul pack b.npy -o w.safetensors\n"
     "  lmul matmul --config dense-log8 --transpose-b a.npy w.safetensors -o c.npy\n"},
    {"mul", run_mul, TAKES_JOB, 2, 2, "[options] A B [-o OUT]",
     "multiply two values, or two tensors element by element",
     "Without -o, A and B are numbers, or raw codes such as 0x3fc0, and the product is explained.\n"
     "With -o they are files, which broadcast as in NumPy.\n",
     "  lmul mul 1.5 -2.25\n"
     "  lmul mul --config paper-e4m3 0x3c 0x41\n"
     "  lmul mul a.npy b.npy -o y.npy\n"},
    {"configs", run_configs, 0, 0, 0, "", "list the configurations and their fields", "",
     "  lmul configs\n"},
    {"parameters", run_parameters, TAKES_CONFIG | TAKES_MODULE | TAKES_PLAIN, 0, 0, "[options]",
     "print a Verilog instance for a configuration", "The default module is array.\n",
     "  lmul parameters --module unit --config paper-e4m3\n"
     "  lmul parameters --config dense-bf16,dot=8 --rows 16 --plain\n"},
    {"vectors", run_vectors,
     TAKES_JOB | TAKES_MODULE | TAKES_STIMULI | TAKES_RESULT_EXP | TAKES_TRANSPOSE |
         TAKES_ATTENTION,
     0, 3, "[options] [A B | Q K V] -o FOLDER", "write $readmemh stimuli and expected results",
     "FOLDER gets parameters.vh, stimulus.hex, expected.hex and care.hex. Without files, the\n"
     "stimuli are boundary and random values. The default module is array, or attention for Q K "
     "V.\n",
     "  lmul vectors --module unit --config paper-e4m3 -o vectors\n"
     "  lmul vectors --rows 4 --cols 4 a.npy b.npy -o vectors\n"},
    {"info", run_info, TAKES_READING, 1, SIZE_MAX, "[options] FILE...",
     "show how a file is read, and what it holds",
     "For a safetensors or GGUF file with several tensors, or a sharded model's index, it lists "
     "them.\n",
     "  lmul info table.csv\n"
     "  lmul info model.safetensors\n"
     "  lmul info --hex-format bf16 --hex-shape 4x8 weights.hex\n"},
    {"compare", run_compare, TAKES_TOLERANCE | TAKES_READING, 2, 2, "[options] RESULT REFERENCE",
     "compare two results",
     "Prints the count of mismatches, the first one, and the error |RESULT - REFERENCE| / "
     "|REFERENCE|.\n"
     "Exits with 0 if they are equal or within the tolerance, 1 if not, and 2 on trouble.\n",
     "  lmul compare rtl.hex model.npy\n"
     "  lmul compare --tolerance 0.05 c.npy exact.npy\n"},
};

static void print_overview(void) {
    printf("lmul runs the bit-exact model of the L-Mul hardware on your tensors.\n\n"
           "usage: lmul COMMAND [options] ...\n"
           "       lmul COMMAND --help\n"
           "       lmul --version\n\n"
           "commands:\n");
    for (size_t i = 0; i < COUNT_OF(COMMANDS); i++)
        printf("  %-12s %s\n", COMMANDS[i].name, COMMANDS[i].summary);
    printf(
        "\nfiles: .npy, .csv, .tsv, .txt, .hex; .gguf, .safetensors or its index (FILE:TENSOR)\n\n"
        "examples:\n");
    for (size_t i = 0; i < COUNT_OF(COMMANDS); i++)
        printf("%.*s\n", (int)strcspn(COMMANDS[i].examples, "\n"), COMMANDS[i].examples);
}

static void print_help(const command *self) {
    printf("lmul %s: %s\n\nusage: lmul %s %s\n%s%s\noptions:\n", self->name, self->summary,
           self->name, self->usage, self->details[0] != '\0' ? "\n" : "", self->details);
    print_options(self);
    printf("\nexamples:\n%s", self->examples);
}

static const command *find_command(const char *name, lmul_error *error) {
    for (size_t i = 0; i < COUNT_OF(COMMANDS); i++) {
        if (strcmp(COMMANDS[i].name, name) == 0)
            return &COMMANDS[i];
    }
    if (name[0] == '\0' || name[0] == '-')
        lmul_error_set(error, "a command must come first:");
    else
        lmul_error_set(error, "unknown command '%s'; there are", name);
    for (size_t i = 0; i < COUNT_OF(COMMANDS); i++)
        lmul_error_append(error, "%s %s", i == 0 ? "" : ",", COMMANDS[i].name);
    lmul_error_append(error, "; see `lmul --help`");
    return NULL;
}

static outcome dispatch(const char **words, size_t count, lmul_error *error) {
    const char *first = count > 0 ? words[0] : "";
    const bool help =
        strcmp(first, "--help") == 0 || strcmp(first, "-h") == 0 || strcmp(first, "help") == 0;
    if (strcmp(first, "--version") == 0) {
        printf("lmul %s\n", lmul_version());
        return SUCCESS;
    }
    if (help && count == 1) {
        print_overview();
        return SUCCESS;
    }
    const command *self = find_command(help ? words[1] : first, error);
    arguments given = {.help = true};
    if (self == NULL || (!help && !parse_arguments(self, words + 1, count - 1, &given, error)))
        return TROUBLE;
    if (given.help) {
        print_help(self);
        return SUCCESS;
    }
    if (given.output != NULL)
        lmul_file_name_on_interrupt(given.output);
    return self->run(&given, error);
}

int main(int count, char **words) {
    (void)signal(SIGXFSZ, SIG_IGN); /* a file-size limit becomes an ordinary write error */
    lmul_error error = {{0}};
    outcome result = dispatch((const char **)words + 1, count > 0 ? (size_t)count - 1 : 0, &error);
    if ((fflush(stdout) != 0 || ferror(stdout)) && result != TROUBLE)
        result = outcome_of(FAIL(&error, "cannot write to standard output: %s", strerror(errno)));
    if (result == TROUBLE)
        (void)fprintf(stderr, "lmul: %s\n", error.text);
    return (int)result;
}
