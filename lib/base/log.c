#include "base/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

void spef_log(const char *format, ...)
{
	va_list arguments;
	char line[2048];

	va_start(arguments, format);
	vsnprintf(line, sizeof line, format, arguments);
	va_end(arguments);
	fprintf(stderr, "%s: %s\n", program_invocation_short_name, line);
}
