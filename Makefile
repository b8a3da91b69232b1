# SPDX-License-Identifier: Apache-2.0
# The front door. `make help` lists the targets; docs/setup.md says what each installs.

# Variables reach the scripts through the environment and unexpanded, so a path may hold anything.
given := $(foreach name,$(.VARIABLES),$(if $(findstring command,$(origin $(name))),$(name)))
$(foreach name,$(given),$(eval override $(name) := $$(value $(name))))
export PYTHONPATH $(given)
unexport MAKEFLAGS
# GNU screen exports a WINDOW of its own, and other build systems a TOP that is a path.
unexport $(filter-out $(given),WINDOW $(if $(findstring /,$(TOP)),TOP))

export JOBS ?= $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
export PREFIX ?= /usr/local
PYTHONPATH := $(CURDIR)/build/python

setup := scripts/setup.sh
python := build/venv/bin/python
models_python := build/venv-models/bin/python
workers := --numprocesses $(JOBS) --maxprocesses 8 --dist worksteal
bench := $(if $(filter accelerator,$(TOP)),accelerator,simulation)

# What each target needs installed: the groups of requirements/system.txt.
all_needs := sim synth
test_needs := sim synth fpga formal lint test
signoff_needs := $(test_needs) soc bitstream layout models signoff
mutation_needs := sim formal
test-models_needs := sim synth models
experiment_needs := sim models
format_needs := format
sweep_needs := synth sweep
energy_needs := synth
fpga_needs := synth fpga
layout_needs := synth layout
soc_needs := sim soc
bitstream_needs := synth soc bitstream
sim_needs := sim
synth_needs := synth
formal_needs := formal
bench_needs := bench
lint_needs := sim lint
setup_needs := $(test_needs)

targets := all cmodel sim synth fpga energy sweep layout soc bitstream formal mutation bench \
           experiment test test-models signoff lint format install setup clean help
.PHONY: $(targets)
.NOTPARALLEL:
.SILENT:

all: sim synth ## The main job: sim, then synth

cmodel: setup ## Build build/bin/lmul and the library
	test -f build/build.ninja -o -f build/Makefile || cmake -S . -B build -G Ninja
	cmake --build build --parallel $(JOBS)

sim: cmodel ## RTL against the C model [CONFIG= TOP=] [A= B= | Q= K= V= CAUSAL=1] [OUT= STATS=]
	$(python) -m tb.$(bench)

synth: cmodel ## Area beside exact multipliers [LIBERTY= DONT_USE= CONFIG= ROWS= COLS= PIPELINE=]
	$(python) -m synth

fpga: cmodel ## LUTs and clock on FPGAs [CONFIG= ROWS= COLS= DOT= SHARE=]
	$(python) -m synth fpga

energy: cmodel ## Energy per multiply-accumulate [LIBERTY= CONFIG= ROWS= COLS= TOP=accelerator]
	$(python) -m synth energy

sweep: cmodel ## Area against accuracy over the design space [LIBERTY=]
	$(python) -m synth sweep

layout: cmodel ## Place and route one element beside its twins
	$(python) -m synth layout

soc: cmodel ## A RISC-V system with SDRAM runs a program on the accelerator, in simulation [STATS=]
	$(python) -m tb.accelerator.soc

bitstream_takes := ROWS COLS DOT SHARE PIPELINE MAX_HEAD_DIM SCRATCHPAD_KIB Q4
bitstream: cmodel ## That system for the ULX3S board (ECP5-85F), in build/bitstream [ROWS= COLS=]
	$(python) examples/litex_soc/ulx3s.py build/bitstream \
	    $(foreach name,$(filter $(bitstream_takes),$(given)),"$(name)=$$$(name)")

formal: cmodel ## The proofs
	$(python) -m tb.formal

mutation: cmodel ## Plant faults, and check that the tests find them
	$(python) -m tb.mutation

bench: cmodel ## Speed of the C model
	$(python) -m scripts.bench

experiment: cmodel ## An experiment on a real model: NAME= [DATA=dir]
	$(models_python) -m scripts.experiments

test: cmodel ## Linters and all tests that need no model download
	$(python) -m pytest $(workers)

test-models: cmodel ## The tests that need PyTorch and download models
	$(models_python) -m pytest $$(find cmodel scripts tb -type d -name model_tests)

signoff: cmodel ## Every test, long or with models, and a current Yosys; resumes where it stopped
	$(python) -m scripts.signoff $(workers)

lint: cmodel ## The linters alone [LINTERS="ruff mypy"]
	$(python) -m scripts.lint $(LINTERS)

format: setup ## Reformat the C, C++ and Python
	$(python) -m scripts.lint --format

install: cmodel ## Library, header, command, RTL, CMake package and lmul.pc [PREFIX=dir]
	cmake --install build --prefix "$$PREFIX"

setup: ## Install what test needs; every target does so for itself [NO_INSTALL=1]
	$(setup) cmodel $(sort $(foreach goal,$(or $(MAKECMDGOALS),all),$($(goal)_needs)))

clean: ## Remove build/, but keep the environments that set-up made
	test ! -d build || find build/ -mindepth 1 -maxdepth 1 ! -name 'venv*' -exec rm -rf {} +

help: ## List every target
	awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-12s %s\n", $$1, $$2 }' Makefile
