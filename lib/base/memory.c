#include "base/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *checked(void *memory)
{
	if (!memory) {
		fputs("spef: out of memory\n", stderr);
		_Exit(EXIT_FAILURE);
	}
	return memory;
}

void *spef_alloc(size_t count, size_t size)
{
	return checked(calloc(count ? count : 1, size));
}

void *spef_duplicate(const void *items, size_t count, size_t size)
{
	void *copy = spef_alloc(count, size);

	return count ? memcpy(copy, items, count * size) : copy;
}

char *spef_strdup(const char *text)
{
	return checked(strdup(text));
}

char *spef_format(const char *format, ...)
{
	va_list arguments;
	char *text;

	va_start(arguments, format);
	if (vasprintf(&text, format, arguments) < 0)
		text = NULL;
	va_end(arguments);
	return checked(text);
}

void *spef_grow(void *items, size_t *room, size_t needed, size_t size)
{
	if (items && needed <= *room)
		return items;
	*room = needed > 2 * *room ? needed : 2 * *room;
	if (*room < 8)
		*room = 8;
	return checked(reallocarray(items, *room, size));
}
