/* SPDX-License-Identifier: Apache-2.0
 *
 * Multiplies two small matrices as the hardware would. Usage: matmul [CONFIG]
 */
#include <lmul.h>
#include <stdio.h>

enum { M = 2, K = 3, N = 2 };

int main(int argc, char **argv) {
    static const float a[M][K] = {{1.5f, -2.25f, 3.0f}, {0.75f, 1.25f, -0.5f}};
    static const float b[K][N] = {{1.75f, 0.5f}, {-1.5f, 2.5f}, {0.25f, 3.5f}};
    float c[M][N];

    lmul_tensor left = lmul_tensor_contiguous(a, LMUL_TYPE_F32, 1, M, K);
    lmul_tensor right = lmul_tensor_contiguous(b, LMUL_TYPE_F32, 1, K, N);
    lmul_config config;
    lmul_status status = lmul_config_from_name(argc > 1 ? argv[1] : "dense-bf16", &config);
    if (status == LMUL_OK)
        status = lmul_matmul(&config, &left, &right, 0, &c[0][0], NULL);
    if (status != LMUL_OK) {
        fprintf(stderr, "matmul: %s\n", lmul_status_text(status));
        return 1;
    }

    for (int row = 0; row < M; row++)
        printf("%.9g %.9g\n", c[row][0], c[row][1]);
    return 0;
}
