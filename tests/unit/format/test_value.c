#include "base/memory.h"
#include "base/random.h"
#include "format/value.h"
#include "unit.h"

static double rate_of(const char *text, enum spef_decimal_mark mark)
{
	struct spef_error error;
	double rate;

	assert_ok(spef_rate_parse_as(text, mark, 1, &rate, &error), &error);
	return rate;
}

TEST(rates_are_read_as_people_write_them)
{
	static const char *const spellings[] = {
		"2.5G",	    "2.5 Gbps",	      "2.5Gbit/s",	"2.5e9",	  "2.5E+09",
		"2500M",    "2500m",	      "2,5G",		"2,500,000,000",  "2.500.000.000",
		"2.5 GBPS", "2 500 000 kb/s", "2,500.0 Mbit/s", "2.500,0 Mbit/s", "2.5\u00a0G",
		".0025T",   "+2500000000",    "2'500'000'000",	"2.500G",	  "2.5GbE",
	};

	for (size_t i = 0; i < SPEF_COUNT_OF(spellings); i++)
		assert_near(rate_of(spellings[i], SPEF_MARK_USUAL), 2.5e9, 0);
	assert_near(rate_of("010", SPEF_MARK_USUAL), 10, 0);
	assert_near(rate_of("0,125k", SPEF_MARK_USUAL), 125, 0);
}

TEST(bad_rates_are_refused)
{
	static const char *const bad[] = {"",	     "abc",    "G",	 "-1G",
					  "10 GB/s", "10GBps", "1e99",	 "nan",
					  "inf",     "0x10",   "1,2,3",	 "10 20",
					  "1e",	     "1.2.3",  "10 GiB", "1e99999999999999999999"};
	struct spef_error error;
	double rate = 7;

	for (size_t i = 0; i < SPEF_COUNT_OF(bad); i++) {
		assert_int_equal(spef_rate_parse(bad[i], &rate, &error), SPEF_BAD_INPUT);
		assert_contains(error.message, bad[i]);
	}
	assert_near(rate, 7, 0);
}

TEST(an_ambiguous_mark_needs_the_files_convention)
{
	struct spef_error error;
	double rate;

	assert_int_equal(spef_rate_parse("2,500G", &rate, &error), SPEF_BAD_INPUT);
	assert_contains(error.message, "ambiguous");
	assert_int_equal(spef_rate_parse_as("2.500", SPEF_MARK_UNKNOWN, 1, &rate, &error),
			 SPEF_BAD_INPUT);
	assert_near(rate_of("2,500", SPEF_MARK_COMMA), 2.5, 0);
	assert_near(rate_of("2,500", SPEF_MARK_POINT), 2500, 0);
	assert_near(rate_of("2.500", SPEF_MARK_COMMA), 2500, 0);
}

TEST(a_delay_needs_its_unit)
{
	struct spef_error error;
	double seconds;

	assert_ok(spef_delay_parse("150 \u00b5s", &seconds, &error), &error);
	assert_near(seconds, 150e-6, 0);
	assert_int_equal(spef_delay_parse("2", &seconds, &error), SPEF_BAD_INPUT);
	assert_ok(spef_duration_parse("2", &seconds, &error), &error);
	assert_near(seconds, 2, 0);
}

TEST(integers_are_decimal_and_in_range)
{
	struct spef_error error;
	uint64_t value;

	assert_ok(spef_integer_parse("010", 1, 65535, &value, &error), &error);
	assert_int_equal(value, 10);
	assert_int_equal(spef_integer_parse("10G", 1, 65535, &value, &error), SPEF_BAD_INPUT);
	assert_int_equal(spef_integer_parse("-1", 0, UINT64_MAX, &value, &error), SPEF_BAD_INPUT);
	assert_int_equal(spef_integer_parse("65536", 1, 65535, &value, &error), SPEF_BAD_INPUT);
	assert_contains(error.message, "from 1 to 65535");
}

TEST(written_values_read_back_exactly)
{
	struct spef_random random = {1};
	struct spef_error error;

	assert_string_equal(spef_exact_rate_text(9.95328e9).text, "9.95328G");
	assert_string_equal(spef_exact_rate_text(9e8).text, "900M");
	assert_string_equal(spef_delay_text(0.0005).text, "0.5ms");
	assert_string_equal(spef_number_text(0).text, "0");
	for (int i = 0; i < 2000; i++) {
		double value = spef_random_unit(&random) * pow(10, i % 30 - 20), back;

		assert_near(rate_of(spef_exact_rate_text(value).text, SPEF_MARK_USUAL), value, 0);
		assert_ok(spef_delay_parse(spef_delay_text(value).text, &back, &error), &error);
		assert_near(back, value, 0);
		assert_ok(spef_number_parse(spef_number_text(-value).text, &back, &error), &error);
		assert_near(back, -value, 0);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(rates_are_read_as_people_write_them),
		cmocka_unit_test(bad_rates_are_refused),
		cmocka_unit_test(an_ambiguous_mark_needs_the_files_convention),
		cmocka_unit_test(a_delay_needs_its_unit),
		cmocka_unit_test(integers_are_decimal_and_in_range),
		cmocka_unit_test(written_values_read_back_exactly),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
