# gpart + gengine. Everything built goes under $(BUILD).

BUILD ?= build
CFLAGS ?= -O3 -g
PACKAGES := ompi-c libzstd zlib jansson

# Contraction is off so that every compiler and processor rounds scores and ranks alike.
LANGUAGE := -std=c11 -D_GNU_SOURCE -fopenmp -ffp-contract=off -I. -Iengine/include \
	$(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(PACKAGES)))
WARNINGS := -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wstrict-prototypes \
	-Wmissing-prototypes -Wcast-qual -Wwrite-strings -Wformat=2 -Wundef -Wvla $(WERROR)
LIBS := $(shell pkg-config --libs $(PACKAGES)) -lm -ldl

objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(sort $(shell find $(1) -name '*.c')))
SHARED := $(call objects,common formats)
PARTITION := $(call objects,partition)
ENGINE := $(call objects,engine)

.PHONY: all test clean
all: $(BUILD)/gpart $(BUILD)/gengine

$(BUILD)/gpart: $(call objects,tools/gpart) $(PARTITION) $(SHARED)
	$(CC) $(CFLAGS) -fopenmp $(LDFLAGS) $^ $(LIBS) -o $@

# Plug-ins find the public interface, and nothing else, in the executable.
$(BUILD)/gengine: $(call objects,tools/gengine) $(ENGINE) $(SHARED)
	$(CC) $(CFLAGS) -fopenmp $(LDFLAGS) -Wl,--export-dynamic-symbol='ge_*' $^ $(LIBS) -o $@

$(BUILD)/unit: $(call objects,test/unit) $(PARTITION) $(ENGINE) $(SHARED)
	$(CC) $(CFLAGS) -fopenmp $(LDFLAGS) $^ $(LIBS) $(shell pkg-config --libs check) -o $@

$(BUILD)/obj/test/%.o: WARNINGS := -Wall -Wextra $(WERROR)
$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(LANGUAGE) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

test: all $(BUILD)/unit
	$(BUILD)/unit
	BUILD=$(BUILD) python3 -m unittest discover -s test/e2e

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
