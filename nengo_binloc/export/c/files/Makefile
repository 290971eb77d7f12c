# Builds `locate`, a program for this computer. For a microcontroller, compile binloc.c.
CFLAGS ?= -O3 -Wall -Wextra

locate: locate.c binloc.c binloc.h binloc_parts.h binloc_tables.h
	$(CC) -std=c99 $(CFLAGS) $(LDFLAGS) -o $@ locate.c binloc.c -lm

.PHONY: clean
clean:
	rm -f locate
