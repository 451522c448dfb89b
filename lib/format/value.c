#include "format/value.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "format/text.h"
#include "format/words.h"

/* A number taken apart, so that a unit can shift its exponent before anything is rounded. */
struct decimal {
	char digits[96]; /* with its sign */
	long exponent;
	const char *unit; /* what follows it */
	enum spef_decimal_mark mark;
	bool ambiguous;
};

struct digit_groups {
	char separators[24]; /* the one before each group but the first: '.', ',' or ' ' */
	size_t lengths[25], count;
};

static bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

static size_t separator_width(const char *text)
{
	if (*text && strchr(".,_'", *text))
		return 1;
	return !strncmp(text, "\u2019", 3) ? 3 : spef_space_length(text);
}

static const char *scan_groups(const char *text, struct decimal *number,
			       struct digit_groups *groups)
{
	for (size_t used = strlen(number->digits);;) {
		size_t length = strspn(text, "0123456789"), width = separator_width(text + length);

		if (used + length >= sizeof number->digits ||
		    groups->count == sizeof groups->separators)
			return NULL;
		memcpy(number->digits + used, text, length);
		used += length;
		text += length;
		groups->lengths[groups->count++] = length;
		if (!width || !is_digit(text[width]))
			return groups->count == 1 && !length ? NULL : text + (*text == '.');
		groups->separators[groups->count - 1] = strchr(".,", *text) ? *text : ' ';
		text += width;
	}
}

static bool are_thousands(const struct digit_groups *groups, size_t count, char first_digit)
{
	for (size_t i = 1; i < count; i++)
		if (groups->lengths[i] != 3 || groups->separators[i - 1] != groups->separators[0])
			return false;
	return count == 1 || (groups->lengths[0] && groups->lengths[0] <= 3 && first_digit != '0');
}

/* Decides whether the last separator starts a fraction or one more group of thousands. */
static bool place_point(const struct digit_groups *groups, enum spef_decimal_mark mark,
			struct decimal *number)
{
	size_t count = groups->count;
	char last = count > 1 ? groups->separators[count - 2] : ' ';
	enum spef_decimal_mark own = last == '.' ? SPEF_MARK_POINT : SPEF_MARK_COMMA;
	bool whole = are_thousands(groups, count, number->digits[1]), fraction;

	if (last == ' ')
		return whole;
	fraction = are_thousands(groups, count - 1, number->digits[1]) &&
		   (count == 2 || groups->separators[0] != last);
	if (whole && fraction) {
		if (mark == SPEF_MARK_USUAL)
			mark = last == '.' ? SPEF_MARK_POINT : SPEF_MARK_UNKNOWN;
		number->ambiguous = mark == SPEF_MARK_UNKNOWN;
		fraction = mark == own;
	} else if (fraction) {
		number->mark = own;
	} else {
		number->mark = own == SPEF_MARK_POINT ? SPEF_MARK_COMMA : SPEF_MARK_POINT;
	}
	if (fraction)
		number->exponent = -(long)groups->lengths[count - 1];
	return whole || fraction;
}

static bool scan_decimal(const char *text, enum spef_decimal_mark mark, struct decimal *number)
{
	struct digit_groups groups = {0};

	*number = (struct decimal){.digits = "+", .mark = SPEF_MARK_UNKNOWN};
	text += spef_space_length(text);
	if (*text == '-' || *text == '+')
		number->digits[0] = *text++;
	text = scan_groups(text, number, &groups);
	if (!text || !place_point(&groups, mark, number))
		return false;
	if ((*text == 'e' || *text == 'E') &&
	    is_digit(text[1 + (text[1] == '-' || text[1] == '+')])) {
		char *end;
		long exponent = strtol(text + 1, &end, 10);

		if (exponent > 999 || exponent < -999)
			return false;
		number->exponent += exponent;
		text = end;
	}
	number->unit = text + spef_space_length(text);
	return true;
}

/* The text given to strtod has no decimal mark, so the locale has no say. */
static double decimal_value(const struct decimal *number, int shift)
{
	char text[sizeof number->digits + 24];

	snprintf(text, sizeof text, "%se%ld", number->digits, number->exponent + shift);
	return strtod(text, NULL) + 0.0; /* never -0 */
}

static enum spef_status refuse(const char *text, const char *expected, struct spef_error *error)
{
	return spef_fail(error, SPEF_BAD_INPUT, "bad value \"%s\": expected %s",
			 spef_excerpt(text).text, expected);
}

static enum spef_status scan(const char *text, enum spef_decimal_mark mark, const char *expected,
			     struct decimal *number, struct spef_error *error)
{
	if (!scan_decimal(text, mark, number))
		return refuse(text, expected, error);
	if (number->ambiguous)
		return spef_fail(error, SPEF_BAD_INPUT,
				 "ambiguous number \"%s\": the mark may start a fraction or "
				 "separate thousands; add a 0 to a fraction, or leave the mark out",
				 spef_excerpt(text).text);
	return SPEF_OK;
}

enum spef_decimal_mark spef_decimal_mark_of(const char *text)
{
	struct decimal number;

	return scan_decimal(text, SPEF_MARK_UNKNOWN, &number) ? number.mark : SPEF_MARK_UNKNOWN;
}

enum spef_status spef_number_parse(const char *text, double *number, struct spef_error *error)
{
	struct decimal decimal;

	if (scan(text, SPEF_MARK_USUAL, "a number", &decimal, error))
		return SPEF_BAD_INPUT;
	if (*decimal.unit || !isfinite(decimal_value(&decimal, 0)))
		return refuse(text, "a number", error);
	*number = decimal_value(&decimal, 0);
	return SPEF_OK;
}

enum spef_status spef_integer_parse(const char *text, uint64_t least, uint64_t most,
				    uint64_t *integer, struct spef_error *error)
{
	char *end;
	uint64_t value;

	errno = 0;
	value = strtoull(text, &end, strncasecmp(text, "0x", 2) ? 10 : 16);
	if (!is_digit(*text) || *end || errno || value < least || value > most)
		return spef_fail(error, SPEF_BAD_INPUT,
				 "bad value \"%s\": expected a whole number from %" PRIu64
				 " to %" PRIu64,
				 spef_excerpt(text).text, least, most);
	*integer = value;
	return SPEF_OK;
}

/* The unit's power of ten, or -1. A capital B alone would mean bytes to many. */
static int rate_exponent(const char *unit)
{
	static const char prefixes[] = "kmgtp";
	static const char *const bits[] = {"",	    "b",      "bit",	 "bits",     "bps", "b/s",
					   "bit/s", "bits/s", "bit/sec", "bits/sec", "be",  "e"};
	const char *prefix = *unit ? strchr(prefixes, tolower((unsigned char)*unit)) : NULL;

	unit += prefix != NULL;
	if (!strcmp(unit, "B") || !strncmp(unit, "B/", 2) || !strcmp(unit, "Bps"))
		return -1;
	for (size_t i = 0; i < SPEF_COUNT_OF(bits) - (prefix ? 0 : 2); i++)
		if (!strcasecmp(unit, bits[i]))
			return prefix ? 3 * (int)(prefix - prefixes + 1) : 0;
	return -1;
}

double spef_rate_unit(const char *text)
{
	return *text && rate_exponent(text) >= 0 ? pow(10, rate_exponent(text)) : 0;
}

enum spef_status spef_rate_parse_as(const char *text, enum spef_decimal_mark mark, double unit,
				    double *rate, struct spef_error *error)
{
	static const char expected[] = "a rate in bit/s, such as 10G, 900 Mbit/s or 2.5e9";
	struct decimal number;
	double value;

	if (scan(text, mark, expected, &number, error))
		return SPEF_BAD_INPUT;
	if (rate_exponent(number.unit) < 0)
		return refuse(text, expected, error);
	value = decimal_value(&number,
			      *number.unit ? rate_exponent(number.unit) : (int)lround(log10(unit)));
	if (value < 0 || value > SPEF_MAX_RATE)
		return refuse(text, "a rate from 0 to 1e18 bit/s", error);
	*rate = value;
	return SPEF_OK;
}

enum spef_status spef_rate_parse(const char *text, double *rate, struct spef_error *error)
{
	return spef_rate_parse_as(text, SPEF_MARK_USUAL, 1, rate, error);
}

static enum spef_status parse_time(const char *text, bool needs_unit, const char *expected,
				   double *seconds, struct spef_error *error)
{
	static const struct {
		const char *name;
		int exponent, factor;
	} units[] = {{"", 0, 1},	 {"s", 0, 1},	{"sec", 0, 1},	 {"ms", -3, 1},
		     {"msec", -3, 1},	 {"us", -6, 1}, {"usec", -6, 1}, {"\u00b5s", -6, 1},
		     {"\u03bcs", -6, 1}, {"ns", -9, 1}, {"min", 0, 60},	 {"h", 0, 3600}};
	struct decimal number;

	if (scan(text, SPEF_MARK_USUAL, expected, &number, error))
		return SPEF_BAD_INPUT;
	for (size_t i = 0; i < SPEF_COUNT_OF(units); i++) {
		double value;

		if (strcasecmp(number.unit, units[i].name) != 0)
			continue;
		value = decimal_value(&number, units[i].exponent) * units[i].factor;
		if (value < 0 || value > 1e9 || (needs_unit && !*number.unit && value != 0))
			break;
		*seconds = value;
		return SPEF_OK;
	}
	return refuse(text, expected, error);
}

enum spef_status spef_delay_parse(const char *text, double *seconds, struct spef_error *error)
{
	return parse_time(text, true, "a time with its unit, such as 2ms or 150us", seconds, error);
}

enum spef_status spef_duration_parse(const char *text, double *seconds, struct spef_error *error)
{
	return parse_time(text, false, "a time, such as 30s, 500ms or 5min", seconds, error);
}

enum spef_status spef_flag_parse(const char *text, bool *flag, struct spef_error *error)
{
	static const char *const words[] = {"no", "yes", "false", "true", "off",
					    "on", "0",	 "1",	  "n",	  "y"};

	for (size_t i = 0; i < SPEF_COUNT_OF(words); i++) {
		if (!strcasecmp(text, words[i])) {
			*flag = i % 2;
			return SPEF_OK;
		}
	}
	return refuse(text, "yes or no", error);
}

enum spef_status spef_choice_parse(const char *text, const char *const *words, unsigned *choice,
				   struct spef_error *error)
{
	for (unsigned i = 0; words[i]; i++) {
		if (spef_same_word(text, words[i])) {
			*choice = i;
			return SPEF_OK;
		}
	}
	return refuse(text, spef_word_list(words).text, error);
}

char *spef_next_item(char **rest)
{
	char *item, *end;

	for (item = *rest + spef_space_length(*rest); *item == ','; item += spef_space_length(item))
		item++;
	for (end = item; *end && *end != ',' && !spef_space_length(end);)
		end++;
	*rest = end + (*end == ',' ? 1 : spef_space_length(end));
	*end = '\0';
	return *item ? item : NULL;
}

/* Moves the point in the shortest exact digits, since dividing by the unit would round. */
static struct spef_value_text shifted_text(double value, int shift, const char *unit)
{
	static const char zeros[] = "000000000000000";
	struct spef_value_text result;
	char text[32], digits[20];
	int count = 0, whole;
	const char *sign = value < 0 ? "-" : "";

	for (int precision = 0; precision < 17; precision++) {
		snprintf(text, sizeof text, "%.*e", precision, fabs(value));
		if (strtod(text, NULL) == fabs(value))
			break;
	}
	for (const char *c = text; *c && *c != 'e'; c++)
		if (is_digit(*c))
			digits[count++] = *c;
	digits[count] = '\0';
	whole = count && value != 0 ? (int)strtol(strchr(text, 'e') + 1, NULL, 10) + 1 - shift : 1;
	if (whole < -5 || whole > 15)
		snprintf(result.text, sizeof result.text, "%s%se%d%s", sign, digits, whole - count,
			 unit);
	else if (whole <= 0)
		snprintf(result.text, sizeof result.text, "%s0.%.*s%s%s", sign, -whole, zeros,
			 digits, unit);
	else if (whole >= count)
		snprintf(result.text, sizeof result.text, "%s%s%.*s%s", sign, digits, whole - count,
			 zeros, unit);
	else
		snprintf(result.text, sizeof result.text, "%s%.*s.%s%s", sign, whole, digits,
			 digits + whole, unit);
	return result;
}

struct spef_value_text spef_number_text(double number)
{
	return shifted_text(number, 0, "");
}

struct spef_value_text spef_exact_rate_text(double rate)
{
	static const char *const units[] = {"", "k", "M", "G", "T"};
	int unit = 0;

	while (unit < 4 && rate >= pow(1000, unit + 1))
		unit++;
	return shifted_text(rate, 3 * unit, units[unit]);
}

struct spef_value_text spef_delay_text(double seconds)
{
	return shifted_text(seconds, -3, "ms");
}
