/*
 * Values as people write them, whatever the process's locale. Messages quote the text and say what
 * was expected; the caller adds the file and line. A target keeps its value on failure.
 */
#ifndef SPEF_FORMAT_VALUE_H
#define SPEF_FORMAT_VALUE_H

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

#define SPEF_MAX_RATE 1e18

/* What a file uses as its decimal mark. It settles 1,234 and 1.234, and nothing else. */
enum spef_decimal_mark {
	SPEF_MARK_USUAL,   /* 1.234 is a fraction; 1,234 is refused as ambiguous */
	SPEF_MARK_UNKNOWN, /* both are refused */
	SPEF_MARK_POINT,
	SPEF_MARK_COMMA,
};

/* Finite and decimal: -2.5, 2,5, 2.5e9, 1,000,000, 1 000. */
enum spef_status spef_number_parse(const char *text, double *number, struct spef_error *error);
enum spef_status spef_integer_parse(const char *text, uint64_t least, uint64_t most,
				    uint64_t *integer, struct spef_error *error);

/* 10G, 10 Gbps, 10Gbit/s or 2.5e9, in bit/s. Zero or more. */
enum spef_status spef_rate_parse(const char *text, double *rate, struct spef_error *error);

/* As above, where a bare number counts in `unit` bit/s. */
enum spef_status spef_rate_parse_as(const char *text, enum spef_decimal_mark mark, double unit,
				    double *rate, struct spef_error *error);

/* The bit/s of a unit such as "Mbit/s" or "G"; 0 if it is none. */
double spef_rate_unit(const char *text);

/* The mark that a number gives away, or SPEF_MARK_UNKNOWN. */
enum spef_decimal_mark spef_decimal_mark_of(const char *text);

/* 2ms, 150 us, 1.5s or 5min, in seconds. A delay needs its unit; a bare duration is seconds. */
enum spef_status spef_delay_parse(const char *text, double *seconds, struct spef_error *error);
enum spef_status spef_duration_parse(const char *text, double *seconds, struct spef_error *error);

enum spef_status spef_flag_parse(const char *text, bool *flag, struct spef_error *error);

/* The index of one of `words`, which ends with NULL. */
enum spef_status spef_choice_parse(const char *text, const char *const *words, unsigned *choice,
				   struct spef_error *error);

/* The next item of a list that commas or spaces separate, cut out in place; NULL at the end. */
char *spef_next_item(char **rest);

/* Returned by value: the shortest text that the parsers above read back as exactly that value. */
struct spef_value_text {
	char text[40];
};

struct spef_value_text spef_number_text(double number);
struct spef_value_text spef_exact_rate_text(double rate);
struct spef_value_text spef_delay_text(double seconds);

#endif
