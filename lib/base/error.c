#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void compose(struct spef_error *error, const char *cause, const char *format,
		    va_list arguments)
{
	/* The arguments may point into the old message. */
	struct spef_error composed;

	vsnprintf(composed.message, sizeof composed.message, format, arguments);
	if (cause) {
		size_t used = strlen(composed.message);

		snprintf(composed.message + used, sizeof composed.message - used, ": %s", cause);
	}
	*error = composed;
}

void spef_error_set(struct spef_error *error, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	compose(error, NULL, format, arguments);
	va_end(arguments);
}

void spef_error_prefix(struct spef_error *error, const char *format, ...)
{
	struct spef_error cause = *error;
	va_list arguments;

	va_start(arguments, format);
	compose(error, cause.message, format, arguments);
	va_end(arguments);
}

void spef_error_set_errno(struct spef_error *error, const char *format, ...)
{
	const char *cause = strerror(errno);
	va_list arguments;

	va_start(arguments, format);
	compose(error, cause, format, arguments);
	va_end(arguments);
}
