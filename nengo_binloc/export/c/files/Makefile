# Builds `locate`, a program for this computer. For a microcontroller, compile binloc.c.
CFLAGS ?= -O3 -Wall -Wextra

locate: locate.c binloc.c $(wildcard binloc*.h)
	$(CC) -std=c99 -DBINLOC_LOCATE $(CFLAGS) $(LDFLAGS) -o $@ locate.c binloc.c -lm

.PHONY: clean
clean:
	rm -f locate
