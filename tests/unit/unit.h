/* cmocka with the headers that it needs first, and what the unit tests share. */
#ifndef SPEF_TESTS_UNIT_H
#define SPEF_TESTS_UNIT_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "base/error.h"

#define TEST(name) static void name(void **state __attribute__((unused)))

#define assert_near(actual, expected, tolerance)                                                   \
	check_near(actual, expected, tolerance, #actual, __FILE__, __LINE__)
#define assert_contains(text, part) check_contains(text, part, __FILE__, __LINE__)
#define assert_ok(status, error) check_ok(status, error, __FILE__, __LINE__)

static inline void check_near(double actual, double expected, double tolerance, const char *name,
			      const char *file, int line)
{
	if (fabs(actual - expected) <= tolerance)
		return;
	print_error("%s is %.12g, expected %.12g within %g\n", name, actual, expected, tolerance);
	_fail(file, line);
}

static inline void check_contains(const char *text, const char *part, const char *file, int line)
{
	if (strstr(text, part))
		return;
	print_error("\"%s\" does not contain \"%s\"\n", text, part);
	_fail(file, line);
}

static inline void check_ok(enum spef_status status, const struct spef_error *error,
			    const char *file, int line)
{
	if (status == SPEF_OK)
		return;
	print_error("status %d: %s\n", status, error->message);
	_fail(file, line);
	abort(); /* not reached; tells static analysis that the test ends here */
}

/*
 * The path of a file of public data, valid until the next call. Skips the test without SPEF_CORPUS.
 */
static inline const char *corpus_path(const char *name)
{
	static char path[4096];
	const char *corpus = getenv("SPEF_CORPUS");

	if (!corpus || !*corpus) {
		print_message("skipped: SPEF_CORPUS is not set, so there is no %s\n", name);
		skip();
	}
	snprintf(path, sizeof path, "%s/%s", corpus, name);
	return path;
}

#endif
