# gpart + gengine. Everything built goes under $(BUILD); `make help` lists the targets.

BUILD ?= build
CFLAGS ?= -O3 -g
PACKAGES := libzstd zlib jansson expat liblz4
LOADED_ON_DEMAND := libarchive
LLVM_VERSION := 22

# Contraction is off so that every compiler and processor rounds scores and ranks alike.
LANGUAGE := -std=c23 -D_GNU_SOURCE -pthread -fopenmp-simd -ffp-contract=off -I. -Iengine/include \
	$(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(PACKAGES) $(LOADED_ON_DEMAND) 2>/dev/null))
# The programs and the libraries are linked from the same objects.
LINKAGE := -fPIC -fno-semantic-interposition -ffunction-sections -fdata-sections
WARNINGS := -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wstrict-prototypes \
	-Wmissing-prototypes -Wcast-qual -Wwrite-strings -Wformat=2 -Wundef -Wvla $(WERROR)
LIBS := $(shell pkg-config --libs $(PACKAGES) 2>/dev/null) -lm -ldl
LINK = $(CC) $(CFLAGS) -pthread -Wl,--as-needed $(LDFLAGS) $^ $(LIBS) -o $@

# Example plug-ins are users' code: no program links them.
sources = $(sort $(shell find $(wildcard $(1)) /dev/null -name examples -prune -o -name '*.c' -print))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(call sources,$(1)))
COMMON := $(call objects,common)
ifneq ($(findstring -fsanitize=address,$(CFLAGS)),)
COMMON += $(BUILD)/obj/test/sanitizer.o
endif
SHARED := $(COMMON) $(call objects,formats)
PARTITION := $(call objects,partition)
ENGINE := $(call objects,engine)

# A target that installs packages builds in a second make, which sees them, on every core.
NEED := CC='$(CC)' tools/dependencies.sh
ALL_CORES = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))
MAKEFLAGS += --no-print-directory

.PHONY: all demo bench papers clean help build-dependencies
.DELETE_ON_ERROR:

all: $(BUILD)/gpart $(BUILD)/gengine libraries ## build the programs and libraries; installs nothing

$(BUILD)/gpart: $(call objects,tools/gpart) $(PARTITION) $(SHARED)
	$(LINK)

# Plug-ins find the public interface, and nothing else, in the executable.
$(BUILD)/gengine: $(call objects,tools/gengine) $(ENGINE) $(SHARED)
	$(LINK) -Wl,--export-dynamic-symbol='ge_*'

$(BUILD)/reference: $(call objects,bench) $(COMMON)
	$(LINK) $(shell pkg-config --libs snappy)

$(BUILD)/obj/%.o: %.c Makefile | build-dependencies
	@mkdir -p $(@D)
	$(CC) $(LANGUAGE) $(LINKAGE) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

build-dependencies:
	@$(NEED) check build

demo: ## generate a graph, partition it, and run algorithms on two ranks
	@$(NEED) install build run
	@$(MAKE) -s $(ALL_CORES) all
	@tools/demo.sh $(BUILD)

bench: ## time both programs beside their peers; BENCH='--help' lists the choices
	@$(NEED) check build run bench
	@$(MAKE) -s $(ALL_CORES) all $(BUILD)/reference
	BUILD=$(BUILD) python3 bench/main.py $(BENCH)

papers: ## rerun the papers' experiments on the graphs in GRAPH_DATA
	@$(NEED) check build run bench
	@$(MAKE) -s $(ALL_CORES) all
	BUILD=$(BUILD) python3 bench/papers.py

clean: ## remove everything built
	rm -rf $(BUILD)

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  %-14s %s\n", $$1, $$2 }' Makefile tools/make/*.mk

include tools/make/library.mk tools/make/test.mk tools/make/lint.mk tools/make/install.mk
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
