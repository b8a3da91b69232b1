/* SPDX-License-Identifier: Apache-2.0
 *
 * What the RTL bench cannot show: the driver's refusals, and devices that misbehave.
 */
#include <string.h>

#include "cases.h"

static uint8_t memory[1 << 16];
static lmul_driver driver;
static lmul_driver_tensor a, b, c;
static int invalidated, sleeps;
static uint64_t ticks;

static void invalidate(void *context, const void *start, size_t bytes) {
    CHECK(context == &driver && start == c.data && bytes == 2 * 3 * 5 * sizeof(uint32_t));
    invalidated++;
}

static void set_tensors(void) {
    a = lmul_driver_contiguous(memory, LMUL_LAYOUT_BF16, 2, 3, 40);
    b = lmul_driver_contiguous(memory + 4096, LMUL_LAYOUT_LOG8, 1, 5, 40);
    c = lmul_driver_contiguous(memory + 8192, LMUL_LAYOUT_FP32, 2, 3, 5);
}

static void start_afresh(void) {
    memset(registers, 0, sizeof registers);
    REGISTER(ID) = LMUL_ID;
    REGISTER(FINISHED) = UINT32_MAX; /* so that the count wraps */
    lmul_driver_platform platform = {
        .registers = registers, .context = &driver, .invalidate = invalidate};
    CHECK(lmul_driver_open(&driver, &platform) == LMUL_DRIVER_OK);
    REGISTER(COMMAND) = 0;
    invalidated = 0;
    set_tensors();
}

static lmul_driver_status matmul(void) {
    return lmul_driver_matmul(&driver, &a, &b, &c, 0);
}

/* Of a matmul, which must leave the device alone. The tensors are then good again. */
static lmul_driver_status refusal(void) {
    lmul_driver_status status = matmul();
    CHECK(REGISTER(COMMAND) == 0 && WORD(LMUL_JOB_CONTROL) == 0);
    set_tensors();
    return status;
}

static void open_refuses(void) {
    lmul_driver_platform platform = {0};
    CHECK(lmul_driver_open(&driver, &platform) == LMUL_DRIVER_ARGUMENT);
    platform.registers = registers;
    REGISTER(ID) = 0;
    CHECK(lmul_driver_open(&driver, &platform) == LMUL_DRIVER_NO_DEVICE);
    platform.timeout = 1; /* with no clock */
    CHECK(lmul_driver_open(&driver, &platform) == LMUL_DRIVER_ARGUMENT);
    platform = (lmul_driver_platform){.registers = registers, .reserved = {registers}};
    CHECK(lmul_driver_open(&driver, &platform) == LMUL_DRIVER_ARGUMENT);
}

static void a_matmul_has_these_words(void) {
    CHECK(lmul_driver_matmul(&driver, &a, &b, &c, -2) == LMUL_DRIVER_OK);
    const uint32_t sizes[] = {0xfe200112, 3, 5, 40, 1, 2, 0, 0};
    CHECK(memcmp(&WORD(0), sizes, sizeof sizes) == 0);
    CHECK(WORD(8) == (uint32_t)(uintptr_t)memory && WORD(10) == 80 && WORD(11) == 240);
    CHECK(WORD(9) == (uint32_t)((uint64_t)(uintptr_t)memory >> 32));
    CHECK(WORD(14) == 66 && WORD(22) == 20 && WORD(23) == 60 && REGISTER(COMMAND) == 1);
}

static void q4_needs_a_codebook_and_a_decoder(void) {
    const int8_t codebook[] = {-8, -7, -6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 6, 7};
    b = lmul_driver_contiguous(b.data, LMUL_LAYOUT_Q4, 1, 5, 40);
    CHECK(lmul_driver_matmul_q4(&driver, &a, &b, codebook, &c, 0) == LMUL_DRIVER_NO_Q4);
    REGISTER(LIMITS) = 1U << 16 | 64;
    CHECK(lmul_driver_open(&driver, &(lmul_driver_platform){.registers = registers}) == 0);
    CHECK(driver.geometry.has_q4 && !driver.geometry.has_fp32);
    CHECK(matmul() == LMUL_DRIVER_CODEBOOK);
    CHECK(lmul_driver_matmul_q4(&driver, &a, &b, codebook, &c, 0) == LMUL_DRIVER_OK);
    const uint32_t words[] = {0xfbfaf9f8, 0xfffefdfc, 0x03020100, 0x07060504, 0, 0};
    CHECK(WORD(0) == 0x203112 && WORD(14) == 38 && memcmp(&WORD(26), words, sizeof words) == 0);
    REGISTER(FINISHED)++;
    set_tensors();
    CHECK(lmul_driver_matmul_q4(&driver, &a, &b, codebook, &c, 0) == LMUL_DRIVER_OK);
    CHECK((WORD(26) | WORD(27) | WORD(28) | WORD(29)) == 0);
}

static void bad_tensors_are_refused(void) {
    a.data = NULL;
    CHECK(refusal() == LMUL_DRIVER_ARGUMENT);
    b.layout = 16;
    CHECK(refusal() == LMUL_DRIVER_ARGUMENT);
    b = lmul_driver_rows(b, 1, 5);
    CHECK(refusal() == LMUL_FAULT_SHAPE);
    b.cols++;
    CHECK(refusal() == LMUL_DRIVER_SHAPES_DIFFER);
    b.batch = 3;
    CHECK(refusal() == LMUL_DRIVER_SHAPES_DIFFER);
    c.rows--;
    CHECK(refusal() == LMUL_DRIVER_SHAPES_DIFFER);
    a.row_stride = SIZE_MAX;
    CHECK(refusal() == LMUL_DRIVER_TOO_LARGE);
    CHECK(lmul_driver_matmul(&driver, &a, &b, &c, 128) == LMUL_DRIVER_RESULT_EXP);
    CHECK(lmul_driver_encode(&driver, &a, NULL) == LMUL_DRIVER_ARGUMENT);
    CHECK(lmul_driver_encode(&driver, &a, &b) == LMUL_DRIVER_SHAPES_DIFFER);
}

static void overlaps_are_refused_but_not_neighbours(void) {
    c.row_stride -= 4;
    CHECK(refusal() == LMUL_DRIVER_OVERLAP);
    c.batch_stride -= 4;
    CHECK(refusal() == LMUL_DRIVER_OVERLAP);
    c.data = memory + 476;
    CHECK(refusal() == LMUL_DRIVER_OVERLAP);
    c.data = memory + 4096 - 116;
    CHECK(refusal() == LMUL_DRIVER_OVERLAP);
    c.data = memory + 480;
    CHECK(matmul() == LMUL_DRIVER_OK);

    start_afresh();
    c.data = memory + 80; /* each row of c follows one of a */
    a.row_stride = c.row_stride = 100;
    a.batch_stride = c.batch_stride = 300;
    CHECK(matmul() == LMUL_DRIVER_OK);
}

static void bad_attention_is_refused(void) {
    lmul_driver_attention_job job = {.q = a, .k = b, .v = b, .out = a, .has_scale = true};
    job.out.data = c.data;
    job.scale = 1;
    job.scale_exp = 128;
    CHECK(lmul_driver_attention(&driver, &job) == LMUL_DRIVER_SCALE);
    job.v.rows--;
    CHECK(lmul_driver_attention(&driver, &job) == LMUL_DRIVER_SHAPES_DIFFER);
    job.reserved[0] = 1;
    CHECK(lmul_driver_attention(&driver, &job) == LMUL_DRIVER_ARGUMENT && REGISTER(COMMAND) == 0);
}

static void a_result_is_invalidated_once_its_job_has_ended(void) {
    REGISTER(STATUS) = 1U << LMUL_STATUS_BUSY;
    CHECK(matmul() == LMUL_DRIVER_OK);
    CHECK(matmul() == LMUL_DRIVER_OK);
    REGISTER(STATUS) = 1U << LMUL_STATUS_BUSY | 1U << LMUL_STATUS_FULL;
    CHECK(!lmul_driver_has_room(&driver) && invalidated == 0);
    REGISTER(FINISHED)++;
    CHECK(lmul_driver_poll(&driver) == LMUL_DRIVER_BUSY && invalidated == 1);
    REGISTER(STATUS) = LMUL_FAULT_WRITE << LMUL_STATUS_FAULT;
    CHECK(matmul() == LMUL_FAULT_WRITE && lmul_driver_wait(&driver) == LMUL_FAULT_WRITE);
    CHECK(driver.finished == 1 && invalidated == 2);
    CHECK(REGISTER(COMMAND) == 1U << LMUL_COMMAND_CLEAR_FAULT);
}

static void a_device_that_was_reset_is_noticed(void) {
    REGISTER(FINISHED) = 7;
    CHECK(lmul_driver_open(&driver, &(lmul_driver_platform){.registers = registers}) == 0);
    CHECK(matmul() == LMUL_DRIVER_OK);
    REGISTER(FINISHED) = 0;
    CHECK(lmul_driver_wait(&driver) == LMUL_DRIVER_NO_DEVICE && driver.finished == 0);
    CHECK(matmul() == LMUL_DRIVER_OK);
    REGISTER(FINISHED)++;
    CHECK(lmul_driver_wait(&driver) == LMUL_DRIVER_OK && driver.finished == 1);
}

static void a_reset_between_jobs_loses_nothing(void) {
    lmul_driver_enable_interrupt(&driver, true);
    REGISTER(FINISHED) = REGISTER(INTERRUPT) = 0;
    CHECK(matmul() == LMUL_DRIVER_OK && REGISTER(INTERRUPT) == 1);
    REGISTER(FINISHED)++;
    CHECK(lmul_driver_wait(&driver) == LMUL_DRIVER_OK && driver.finished == 1);
}

static uint64_t tick(void *context) {
    (void)context;
    return ticks++;
}

static void doze(void *context) {
    (void)context;
    sleeps++;
}

static void every_wait_ends_at_the_time_out(void) {
    lmul_driver_platform platform = {
        .registers = registers, .sleep = doze, .now = tick, .timeout = 10};
    ticks = UINT64_MAX - 3;
    CHECK(lmul_driver_open(&driver, &platform) == LMUL_DRIVER_OK && matmul() == LMUL_DRIVER_OK);
    REGISTER(STATUS) = 1U << LMUL_STATUS_BUSY | 1U << LMUL_STATUS_FULL;
    CHECK(lmul_driver_wait(&driver) == LMUL_DRIVER_TIMEOUT && sleeps == 10);
    CHECK(matmul() == LMUL_DRIVER_TIMEOUT && sleeps == 20);
    CHECK(lmul_driver_abort(&driver) == LMUL_DRIVER_TIMEOUT);
    REGISTER(STATUS) = 0;
    REGISTER(FINISHED)++;
    CHECK(lmul_driver_wait(&driver) == LMUL_DRIVER_OK && driver.finished == 1);
    REGISTER(STATUS) = 1U << LMUL_STATUS_BUSY;
    CHECK(lmul_driver_open(&driver, &platform) == LMUL_DRIVER_TIMEOUT);
}

static void a_device_that_is_gone_hangs_nothing(void) {
    CHECK(matmul() == LMUL_DRIVER_OK);
    memset(registers, 0xff, sizeof registers);
    CHECK(lmul_driver_has_room(&driver) && matmul() == LMUL_DRIVER_NO_DEVICE);
    CHECK(lmul_driver_wait(&driver) == LMUL_DRIVER_NO_DEVICE);
}

static void every_status_has_a_text(void) {
    const char *unknown = lmul_driver_status_text(-1);
    for (int status = 0; status <= LMUL_DRIVER_NO_Q4; status++) {
        bool known = status <= LMUL_FAULT_OVERFLOW || status >= LMUL_DRIVER_BUSY;
        CHECK(known == (lmul_driver_status_text(status) != unknown));
    }
}

int main(void) {
    void (*const cases[])(void) = {open_refuses,
                                   a_matmul_has_these_words,
                                   q4_needs_a_codebook_and_a_decoder,
                                   bad_tensors_are_refused,
                                   overlaps_are_refused_but_not_neighbours,
                                   bad_attention_is_refused,
                                   a_result_is_invalidated_once_its_job_has_ended,
                                   a_device_that_was_reset_is_noticed,
                                   a_reset_between_jobs_loses_nothing,
                                   every_wait_ends_at_the_time_out,
                                   a_device_that_is_gone_hangs_nothing,
                                   every_status_has_a_text};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        start_afresh();
        cases[i]();
    }
    puts("all cases pass");
    return 0;
}
