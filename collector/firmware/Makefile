# Builds the bundled images with Debian's gcc-avr and avr-libc. `make OUT=DIR` builds them elsewhere.

OUT = images
WARNINGS = -Wall -Wextra -Wshadow -Wstrict-prototypes -Werror
COMPILE = avr-gcc -mmcu=atmega128 -Os $(WARNINGS) -Wl,--strip-debug
HEADERS = $(wildcard system/*.h)
BOARD = system/board.c system/timer.c
RADIO = system/cc1000.c system/frame.c system/mac.c
PRINTING = $(OUT)/source.elf $(OUT)/sink.elf
NETWORKED = $(OUT)/sender.elf $(OUT)/receiver.elf $(OUT)/forwarder.elf $(PRINTING)

.PHONY: all
all: $(NETWORKED) $(OUT)/blink.elf $(OUT)/crunch.elf

$(NETWORKED): $(BOARD) $(RADIO)
$(PRINTING): system/serial.c
$(OUT)/blink.elf: $(BOARD)

$(OUT)/%.elf: programs/%.c $(HEADERS) Makefile
	$(COMPILE) -fshort-enums -Isystem $(filter %.c,$^) -o $@ -lm
	chmod -x $@
