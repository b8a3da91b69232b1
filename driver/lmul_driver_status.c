/* SPDX-License-Identifier: Apache-2.0 */
#include "lmul_driver.h"

static const struct {
    lmul_driver_status status;
    const char *text;
} texts[] = {
    {LMUL_DRIVER_OK, "ok"},
    {LMUL_FAULT_OPERATION, "the device does not have this operation"},
    {LMUL_FAULT_RESERVED, "a reserved part of the job is not zero"},
    {LMUL_FAULT_LAYOUT, "the operation does not take a tensor of this layout"},
    {LMUL_FAULT_SHAPE, "a size is zero, or beyond the device's limit"},
    {LMUL_FAULT_ALIGNMENT, "an address or a stride is no multiple of the element's size"},
    {LMUL_FAULT_ADDRESS, "a tensor lies beyond the addresses of the bus"},
    {LMUL_FAULT_READ, "the bus answered a read with an error"},
    {LMUL_FAULT_WRITE, "the bus answered a write with an error"},
    {LMUL_FAULT_ABORTED, "the job was aborted"},
    {LMUL_FAULT_OVERFLOW, "a job was written while the queue was full"},
    {LMUL_DRIVER_BUSY, "jobs are still running"},
    {LMUL_DRIVER_NO_DEVICE,
     "the device was reset while it had jobs, or no lmul_accelerator answers"},
    {LMUL_DRIVER_ARGUMENT, "a pointer is null, a layout unknown, or a reserved field not zero"},
    {LMUL_DRIVER_SHAPES_DIFFER, "the tensors' shapes do not fit each other"},
    {LMUL_DRIVER_TOO_LARGE, "a size or a stride passes 32 bits, or a tensor the end of memory"},
    {LMUL_DRIVER_RESULT_EXP, "result_exp must be from -128 to 127"},
    {LMUL_DRIVER_SCALE, "the softmax scale is too large"},
    {LMUL_DRIVER_OVERLAP, "the result overlaps an operand, the padding mask, or its own rows"},
    {LMUL_DRIVER_TIMEOUT, "the time-out passed while the device was still busy"},
    {LMUL_DRIVER_CODEBOOK, "a q4 matrix needs its codebook: give it to lmul_driver_matmul_q4()"},
    {LMUL_DRIVER_NO_Q4, "the device was built without the decoder for q4"},
};

const char *lmul_driver_status_text(lmul_driver_status status) {
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        if (texts[i].status == status) {
            return texts[i].text;
        }
    }
    return "unknown status";
}
