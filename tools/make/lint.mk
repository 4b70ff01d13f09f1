# Checks that read the source. `make tidy/PATH.c` runs clang-tidy on one file.

FOLDERS := common formats partition engine tools test bench
find_files = $(sort $(shell find $(FOLDERS) -name $(1)))
C_FILES := $(call find_files,'*.[ch]') $(call find_files,'*.cpp')
TIDY := $(addprefix tidy/,$(filter %.c %.cpp,$(C_FILES)))
PYTHON_FILES := $(call find_files,'*.py')

.PHONY: format lint lint-format lint-layers lint-python lint-shell $(TIDY)

format: ## lay out all C with clang-format
	@clang-format-$(LLVM_VERSION) -i $(C_FILES)

lint: ## check layout, layering, Python's style and types, the shell scripts, and all C with clang-tidy
	@$(NEED) check build lint
	@$(MAKE) -s -k -O $(ALL_CORES) lint-format lint-layers lint-python lint-shell $(TIDY)

lint-format:
	clang-format-$(LLVM_VERSION) --dry-run --Werror $(C_FILES)

lint-layers:
	python3 tools/check_layers.py .

lint-python:
	flake8 $(PYTHON_FILES)
	mypy --strict --cache-dir $(BUILD)/mypy $(filter-out test/e2e/%,$(PYTHON_FILES))

lint-shell:
	shellcheck .ci/run $(call find_files,'*.*sh')

# This also raises clang's own warnings. Without carets, it does not count aloud those that it hid
# in system headers. The analyzer's default of 225,000 steps a function takes ten times as long.
ANALYZER_STEPS ?= 15000
tidy/test/%: WARNINGS := -Wall -Wextra
tidy/test/e2e/clients/%: WARNINGS += -Ipartition/include -Iengine/library
tidy/%.cpp: LANGUAGE = -DOMPI_SKIP_MPICXX $(patsubst -I%,-isystem %,$(shell pkg-config --cflags ompi-c))
$(TIDY): tidy/%:
	clang-tidy-$(LLVM_VERSION) --quiet $* -- $(LANGUAGE) $(WARNINGS) -fno-caret-diagnostics \
		-Xclang -analyzer-config -Xclang max-nodes=$(ANALYZER_STEPS)
