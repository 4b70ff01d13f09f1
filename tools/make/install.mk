# Installing and packaging. Debian has an unrelated gpart, so the package has a longer name.

PREFIX ?= /usr/local
PACKAGE := gpart-gengine

PROGRAMS := gpart gengine
HEADERS := $(wildcard engine/include/*.h) partition/include/gpart.h engine/library/gengine_run.h
UNITS := $(wildcard tools/gengine/*.service)
INSTALLED := $(PROGRAMS:%=bin/%) $(addprefix include/,$(notdir $(HEADERS))) \
	$(foreach end,a so so.$(SONAME_VERSION) so.$(VERSION),$(LIBRARIES:%=lib/%.$(end))) \
	$(LIBRARIES:%=lib/pkgconfig/%.pc) lib/pkgconfig/gengine.pc \
	$(PROGRAMS:%=share/man/man1/%.1) $(PROGRAMS:%=share/bash-completion/completions/%) \
	$(UNITS:tools/gengine/%=lib/systemd/system/%)
MANUAL := share/doc/$(PACKAGE)
TARGET := $(DESTDIR)$(PREFIX)
PUT := install -D -m 644

.PHONY: install uninstall dist wheel deb

install: all ## install under PREFIX (/usr/local), staged in DESTDIR if that is set
	install -D -m 755 -t "$(TARGET)/bin" $(PROGRAMS:%=$(BUILD)/%)
	$(PUT) -t "$(TARGET)/include" $(HEADERS)
	$(PUT) -t "$(TARGET)/$(MANUAL)" README.md
	$(PUT) -t "$(TARGET)/$(MANUAL)/docs" $(wildcard docs/*.*)
	$(PUT) -t "$(TARGET)/$(MANUAL)/examples" $(wildcard engine/examples/*.*)
	sed 's|@PREFIX@|$(PREFIX)|; s|@MANUAL@|$(MANUAL)|; s|@VERSION@|$(VERSION)|' \
		tools/package/gengine.pc.in | $(PUT) /dev/stdin "$(TARGET)/lib/pkgconfig/gengine.pc"
	$(PUT) -t "$(TARGET)/lib" $(LIBRARIES:%=$(BUILD)/%.a)
	set -e; for name in $(LIBRARIES); do \
		$(PUT) $(BUILD)/$$name.so.$(SONAME_VERSION) "$(TARGET)/lib/$$name.so.$(VERSION)"; \
		ln -sf $$name.so.$(VERSION) "$(TARGET)/lib/$$name.so.$(SONAME_VERSION)"; \
		ln -sf $$name.so.$(SONAME_VERSION) "$(TARGET)/lib/$$name.so"; \
		sed "s|@PREFIX@|$(PREFIX)|; s|@NAME@|$${name#lib}|g; s|@VERSION@|$(VERSION)|; \
			s|@LIBS@|$(LIBS) -pthread|" tools/package/library.pc.in | \
			$(PUT) /dev/stdin "$(TARGET)/lib/pkgconfig/$$name.pc"; \
	done
	$(if $(DESTDIR),,$(if $(filter /usr /usr/local,$(PREFIX)),ldconfig || true))
	set -e; for program in $(PROGRAMS); do \
		page=$$(tools/package/man_page.sh $(BUILD)/$$program "$(PREFIX)/$(MANUAL)"); \
		printf '%s\n' "$$page" | $(PUT) /dev/stdin "$(TARGET)/share/man/man1/$$program.1"; \
		$(PUT) tools/package/completion.bash \
			"$(TARGET)/share/bash-completion/completions/$$program"; \
	done
	set -e; for unit in $(notdir $(UNITS)); do \
		sed 's|/usr/local/bin|$(PREFIX)/bin|' tools/gengine/$$unit | \
			$(PUT) /dev/stdin "$(TARGET)/lib/systemd/system/$$unit"; \
	done

uninstall: ## remove what install put there
	rm -f $(INSTALLED:%="$(TARGET)/%")
	rm -rf "$(TARGET)/$(MANUAL)"

dist: ## pack the source as build/gpart-gengine-VERSION.tar.gz
	@mkdir -p $(BUILD)
	tar -czf $(BUILD)/$(PACKAGE)-$(VERSION).tar.gz --sort=name --owner=0 --group=0 \
		--exclude=__pycache__ --transform='s|^|$(PACKAGE)-$(VERSION)/|S' \
		$(FOLDERS) docs Makefile README.md pyproject.toml .ci .flake8 .clang-format .clang-tidy .gitignore

wheel: libraries ## pack the Python packages as a wheel in build/
	PYTHONPATH=tools/package python3 -c \
		'from build_backend import *; print(build_wheel("$(BUILD)", {"build-dir": "$(BUILD)"}))'

deb: all ## build a Debian package in build/
	@$(NEED) check deb
	rm -rf $(BUILD)/deb
	umask 022; $(MAKE) -s -o all install PREFIX=/usr DESTDIR=$(BUILD)/deb/debian/$(PACKAGE)
	set -e; for package in partition/python/gpart engine/python/gengine; do \
		umask 022; $(PUT) $$package/*.py $$package/py.typed \
			-t $(BUILD)/deb/debian/$(PACKAGE)/usr/lib/python3/dist-packages/$${package##*/}; \
	done
	tools/package/deb.sh $(BUILD)/deb $(PACKAGE) $(VERSION) $(BUILD)
