# Tests: plain, under the sanitizers, and fuzzed. TESTS='unit test_generate' picks some.

.PHONY: quality test-openmpi5 test-aarch64
.PHONY: test test-full test-programs sanitize tsan fuzz fuzz-replay fuzz-build fuzzers replayers

test: ## run the unit and end-to-end tests
	@$(NEED) install build run test
	@$(MAKE) -s $(ALL_CORES) test-programs
	BUILD=$(BUILD) python3 test/run.py $(TESTS)

test-full: ## the same with every case of every matrix; slow
	FULL=1 $(MAKE) test

test-programs: all $(BUILD)/unit $(BUILD)/reference

$(BUILD)/unit: $(call objects,test/unit) $(PARTITION) $(ENGINE) $(SHARED)
	$(LINK) $(shell pkg-config --libs check snappy)

$(BUILD)/obj/test/%.o: WARNINGS := -Wall -Wextra $(WERROR)

# A finding exits with 99, so that no test takes it for the refusal that it expected.
SANITIZE := -O1 -g1 -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all
sanitize: export ASAN_OPTIONS := exitcode=99:allocator_may_return_null=1
sanitize: export UBSAN_OPTIONS := exitcode=99:print_stacktrace=1
# These modules take other data through code that the rest already cover, or run little of our C.
REPEATED_TESTS := $(addprefix test_,bench bne docs graphalytics install python real_graphs remedies \
	tooling)
ALL_TESTS = unit $(basename $(notdir $(sort $(wildcard test/e2e/test_*.py))))
sanitize: ## run the tests under AddressSanitizer and UndefinedBehaviorSanitizer
	SANITIZED=1 $(MAKE) test BUILD=$(BUILD)/asan CFLAGS='$(SANITIZE)' \
		TESTS='$(or $(TESTS),$(filter-out $(if $(FULL),,$(REPEATED_TESTS)),$(ALL_TESTS)))'

# The tests in which threads meet. With FULL=1, all run.
THREADED_TESTS := $(addprefix unit.,bne_threads contexts input_read memory metis parallel store tiles) \
	test_algorithms.Reproducibility test_daemon.Answers test_daemon.Queue test_partition \
	test_methods.Determinism test_generate test_bundle.Reading test_exchanges.BetweenRanks \
	test_results.Results.test_many_windows_give_the_same_bytes_on_any_ranks \
	test_report.Figures test_threads
tsan: export TSAN_OPTIONS := exitcode=99 halt_on_error=1 ignore_noninstrumented_modules=1 \
	allocator_may_return_null=1 report_signal_unsafe=0
tsan: ## run the threaded tests under ThreadSanitizer
	@$(NEED) check clang
	SANITIZED=1 $(MAKE) test BUILD=$(BUILD)/tsan CC=clang-$(LLVM_VERSION) \
		CFLAGS='-O1 -g1 -fsanitize=thread -Wno-pass-failed' \
		TESTS='$(or $(TESTS),$(if $(FULL),,$(THREADED_TESTS)))'

quality: ## hold the partitioners to other programs' published figures on all the real graphs
	FULL=1 $(MAKE) test TESTS='test_bne.Quality test_methods.Quality'

CHROOT ?= /var/tmp/gpart-debian13
IN_DEBIAN_13 = tools/chroot.sh trixie $(CHROOT)

test-openmpi5: ## run the tests on Debian 13 and its Open MPI 5, in a chroot at CHROOT; needs root
	$(IN_DEBIAN_13) tools/dependencies.sh install build clang
	$(IN_DEBIAN_13) make test CC=clang-$(LLVM_VERSION) BUILD=$(BUILD)/debian13 TESTS='$(TESTS)'

# Those that only run the programs. The others install them, measure them, or load the libraries.
PORTABLE_TESTS := unit $(addprefix test_,algorithms bne bundle exchanges generate graphalytics \
	golden_bundles formats queries input methods partition plugins real_graphs results run)

test-aarch64: ## build for AArch64 and run the tests under qemu-user, in CHROOT-aarch64; needs root
	$(IN_DEBIAN_13)-aarch64 tools/aarch64.sh $(BUILD)/aarch64 $(or $(TESTS),$(PORTABLE_TESTS))

FUZZ ?= $(patsubst test/fuzz/fuzz_%.c,%,$(wildcard test/fuzz/fuzz_*.c))
FUZZ_SECONDS ?= 600
FUZZ_SUPPORT := $(patsubst %.c,$(BUILD)/obj/%.o, \
	$(filter-out test/fuzz/fuzz_% test/fuzz/replay.c,$(wildcard test/fuzz/*.c)))

fuzz: $(FUZZ:%=fuzz-run-%) ## fuzz each parser; FUZZ=name and FUZZ_SECONDS=600 choose

# Replaying needs no coverage, and so shares the objects of `make sanitize`.
fuzz-replay: ## run the fuzzers on their saved cases, once each
	@$(MAKE) -s $(ALL_CORES) replayers BUILD=$(BUILD)/asan CFLAGS='$(SANITIZE)'
	for name in $(FUZZ); do $(BUILD)/asan/replay_$$name test/fuzz/cases/$$name/* || exit; done

# A zstd frame may ask for a window of 2 GiB, which is just over libFuzzer's own limit.
fuzz-run-%: fuzz-build
	@mkdir -p $(BUILD)/fuzz/corpus/$*
	$(BUILD)/fuzz/fuzz_$* -max_total_time=$(FUZZ_SECONDS) -timeout=20 -malloc_limit_mb=2100 \
		-artifact_prefix=$(BUILD)/fuzz/$*- $(addprefix -dict=,$(wildcard test/fuzz/$*.dict)) \
		$(BUILD)/fuzz/corpus/$* test/fuzz/cases/$*

fuzz-build:
	@$(NEED) check clang
	@$(MAKE) -s $(ALL_CORES) fuzzers BUILD=$(BUILD)/fuzz CC=clang-$(LLVM_VERSION) \
		CFLAGS='$(SANITIZE) -fsanitize=fuzzer-no-link -Wno-pass-failed'

fuzzers: $(FUZZ:%=$(BUILD)/fuzz_%)
replayers: $(FUZZ:%=$(BUILD)/replay_%)

$(FUZZ:%=$(BUILD)/replay_%): $(BUILD)/replay_%: $(BUILD)/obj/test/fuzz/fuzz_%.o \
		$(BUILD)/obj/test/fuzz/replay.o $(FUZZ_SUPPORT) $(PARTITION) $(ENGINE) $(SHARED)
	$(LINK)

$(FUZZ:%=$(BUILD)/fuzz_%): $(BUILD)/fuzz_%: $(BUILD)/obj/test/fuzz/fuzz_%.o $(FUZZ_SUPPORT) \
		$(PARTITION) $(ENGINE) $(SHARED)
	$(LINK) -fsanitize=fuzzer
