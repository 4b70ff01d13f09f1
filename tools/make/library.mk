# libgpart and libgengine. Each is first one object, in which only the public names are global and
# all that they cannot reach is dropped; the static and the shared library are made from that.

VERSION := $(shell sed -n 's/.*PROJECT_VERSION "\(.*\)"/\1/p' common/types.h)
SONAME_VERSION := 1
LIBRARIES := libgpart libgengine
OBJCOPY ?= objcopy

.PHONY: libraries

libraries: $(foreach name,$(LIBRARIES:%=$(BUILD)/%),$(name).a $(name).so.$(SONAME_VERSION))

# Plug-ins call the ge_ functions of gengine.h.
$(BUILD)/libgpart.o: PUBLIC := gpart_*
$(BUILD)/libgpart.o: $(PARTITION) $(SHARED)
$(BUILD)/libgengine.o: PUBLIC := gengine_* ge_*
$(BUILD)/libgengine.o: $(ENGINE) $(SHARED)

$(LIBRARIES:%=$(BUILD)/%.o):
	$(LD) -r $^ -o $@.whole
	$(OBJCOPY) --wildcard $(PUBLIC:%=--keep-global-symbol='%') -L '*.*' $@.whole
	$(LD) -r --gc-sections --gc-keep-exported $@.whole -o $@
	rm $@.whole

$(BUILD)/lib%.a: $(BUILD)/lib%.o
	$(AR) rcs $@ $^

$(BUILD)/lib%.so.$(SONAME_VERSION): $(BUILD)/lib%.o
	$(LINK) -shared -Wl,-soname,$(@F),-Bsymbolic-functions
