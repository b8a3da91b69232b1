# SPDX-License-Identifier: Apache-2.0
cmake_minimum_required(VERSION 3.21)
project(matmul C)

find_package(lmul 0.1 REQUIRED)

add_executable(matmul matmul.c)
target_link_libraries(matmul PRIVATE lmul::lmul) # or lmul::static
