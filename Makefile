# SPDX-License-Identifier: Apache-2.0
# The front door. `make help` lists the targets; docs/setup.md says what each installs.

# Variables reach the scripts through the environment and unexpanded, so a path may hold anything.
given := $(foreach name,$(.VARIABLES),$(if $(findstring command,$(origin $(name))),$(name)))
$(foreach name,$(given),$(eval override $(name) := $$(value $(name))))
export PYTHONPATH $(given)
unexport MAKEFLAGS
# GNU screen exports a WINDOW, some shells a PROMPT, and other build systems a TOP that is a path.
unexport $(filter-out $(given),WINDOW PROMPT $(if $(findstring /,$(TOP)),TOP))

export JOBS ?= $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
export PREFIX ?= /usr/local
PYTHONPATH := $(CURDIR)/build/python

setup := scripts/setup.sh
python := build/venv/bin/python
models_python := build/venv-models/bin/python
workers := --numprocesses $(JOBS) --maxprocesses 8 --dist worksteal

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
llama_needs := llama $(if $(filter-out rtl,$(DEVICE)),,sim)
generate_needs := llama $(if $(filter rtl,$(DEVICE)),sim)
synth_needs := synth
formal_needs := formal
bench_needs := bench
lint_needs := sim lint
setup_needs := $(test_needs)

# The variables that each target takes, beside those in `always`. Any other is refused.
compiler := CC CFLAGS LDFLAGS
always := JOBS NO_INSTALL PYTHON $(compiler) CXX CXXFLAGS PATH TMPDIR LD_LIBRARY_PATH VERILATOR_ROOT \
          CCACHE_% CMAKE_% CONDA_% HF_% LMUL_% MAMBA_% OMP_% PIP_% PYTEST_% %_proxy %_PROXY
grid := ROWS COLS DOT SHARE PIPELINE
accelerator := $(grid) LANE_W GUARD_W KEY_BLOCK MAX_HEAD_DIM SCRATCHPAD_KIB Q4 \
               AXI_DATA_W AXI_ADDR_W AXI_PROT AXI_CACHE
library := LIBERTY DONT_USE WIRE_LOAD
design := CONFIG $(grid) OUT_ROWS TOP PARAMETERS $(if $(filter %accelerator,$(TOP)),$(accelerator))
sim_takes := TOP CONFIG $(accelerator) OUT_ROWS RTL A B Q K V OUT STATS TRANSPOSE_A TRANSPOSE_B \
             RESULT_EXP CAUSAL SCALE WINDOW PADDING MASK BIAS SOFTCAP SEPARATOR DECIMAL HEADER INDEX \
             HEX_FORMAT HEX_SHAPE LATENCY STALL WAVES SEED
synth_takes := $(library) $(design) ATTENTION FLAT REPORTS
energy_takes := $(library) $(design) ATTENTION REPORTS
fpga_takes := $(design) FAMILY REPORTS
sweep_takes := $(library) $(filter-out DOT,$(grid)) OUT_ROWS REPORTS
layout_takes := DONT_USE WIRE_LOAD CONFIG $(grid) OUT_ROWS REPORTS
all_takes := $(sim_takes) $(synth_takes)
soc_takes := $(filter-out AXI_ADDR_W,$(accelerator)) RTL DRAM_W L2_BYTES STATS
bitstream_takes := $(grid) MAX_HEAD_DIM SCRATCHPAD_KIB Q4
llama_takes := LLAMA_CPP DEVICE CONFIG RTL $(accelerator)
generate_takes := $(llama_takes) MODEL PROMPT TOKENS OUT STATS LATENCY CLOCK_MHZ
experiment_takes := NAME DATA SAMPLES
lint_takes := LINTERS
install_takes := PREFIX DESTDIR

goals := $(or $(MAKECMDGOALS),all)
of_goals = $(sort $(foreach goal,$(goals),$($(goal)_$(1))))
refused := $(sort $(filter-out $(always) $(call of_goals,takes),$(given)))
refusal = `make $(goals)` does not take $(refused); it takes $(or $(call of_goals,takes),no variable of its own)
# Another project's make hands its own variables down, which is no mistake.
$(if $(refused),$(if $(filter 0,$(MAKELEVEL)),$(error $(refusal)),$(warning $(refusal))))

targets := all cmodel sim synth fpga energy sweep layout soc bitstream formal mutation bench \
           llama generate experiment test test-models signoff lint format install setup clean help
.PHONY: $(targets)
.NOTPARALLEL:
.SILENT:

all: sim synth ## The main job: sim, then synth

cmodel: setup ## Build build/bin/lmul and the library
	cmake "-DJOBS=$$JOBS" "-DGIVEN=$(filter $(compiler),$(given))" -P cmake/build.cmake

sim: cmodel ## RTL against the C model [CONFIG= TOP=] [A= B= | Q= K= V= CAUSAL=1] [OUT= STATS=]
	$(python) -m tb

synth: cmodel ## Area beside exact multipliers [LIBERTY= DONT_USE= CONFIG= ROWS= COLS= PIPELINE=]
	$(python) -m synth

fpga: cmodel ## LUTs and clock on FPGAs [CONFIG= ROWS= COLS= DOT= SHARE= TOP= FAMILY=]
	$(python) -m synth fpga

energy: cmodel ## Energy per multiply-accumulate [LIBERTY= CONFIG= ROWS= COLS= TOP=accelerator]
	$(python) -m synth energy

sweep: cmodel ## Area against accuracy over the design space [LIBERTY=]
	$(python) -m synth sweep

layout: cmodel ## Place and route one element beside its twins
	$(python) -m synth layout

soc: cmodel ## A RISC-V system with SDRAM runs a program on the accelerator, in simulation [STATS=]
	$(python) -m tb.accelerator.soc

bitstream: cmodel ## That system for the ULX3S board (ECP5-85F), in build/bitstream [ROWS= COLS=]
	$(python) examples/litex_soc/ulx3s.py build/bitstream \
	    $(foreach name,$(filter $(bitstream_takes),$(given)),"$(name)=$$$(name)")

generate: cmodel ## Text from llama.cpp on the accelerator [MODEL= PROMPT= TOKENS= DEVICE=rtl OUT= STATS=]
	$(python) -m runtime.generate

llama: cmodel ## Build the back end that llama.cpp loads, libggml-lmul.so [LLAMA_CPP=dir]
	$(python) -m runtime.build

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

install: cmodel ## Library, header, command, RTL, package files, and what `llama` built [PREFIX=dir]
	cmake --install build --prefix "$$PREFIX"
	test ! -f build/lib/libggml-lmul.so || \
	    { cmake --build build/runtime && cmake --install build/runtime --prefix "$$PREFIX"; }

setup: ## Install what test needs; every target does so for itself [NO_INSTALL=1]
	$(setup) cmodel $(call of_goals,needs)

clean: ## Remove build/, but keep the environments that set-up made
	test ! -d build || find build/ -mindepth 1 -maxdepth 1 ! -name 'venv*' -exec rm -rf {} +

help: ## List every target
	awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-12s %s\n", $$1, $$2 }' Makefile
