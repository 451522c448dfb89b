#include "unit.h"

#include "base/memory.h"
#include "network/address.h"

TEST(prefixes_print_as_they_were_written)
{
	const char *texts[] = {"0.0.0.0/0", "198.18.1.128/25",	  "198.18.0.1/32",
			       "::/0",	    "2001:db8:8000::/33", "2001:db8::1/128"};
	struct spef_prefix prefix;
	struct spef_error error;

	for (size_t i = 0; i < SPEF_COUNT_OF(texts); i++) {
		assert_ok(spef_prefix_parse(texts[i], &prefix, &error), &error);
		assert_string_equal(spef_prefix_text(&prefix).text, texts[i]);
	}
}

TEST(bad_prefixes_are_quoted)
{
	const char *texts[] = {"198.18.0.0",	 "198.18.0.0/33", "198.18.0.0/280", "198.18.0/24",
			       "2001:db8::/129", "198.18.0.0/-1", "198.18.0.0/24x", "/8"};
	struct spef_prefix prefix;
	struct spef_error error;

	for (size_t i = 0; i < SPEF_COUNT_OF(texts); i++) {
		assert_int_equal(spef_prefix_parse(texts[i], &prefix, &error), SPEF_BAD_INPUT);
		assert_contains(error.message, texts[i]);
	}
	assert_int_equal(spef_prefix_parse("198.18.1.7/23", &prefix, &error), SPEF_BAD_INPUT);
	assert_contains(error.message, "expected 198.18.0.0/23");
}

TEST(macs_need_six_pairs)
{
	struct spef_error error;
	struct spef_mac mac;

	assert_ok(spef_mac_parse("02-00-00-0A-0b-ff", &mac, &error), &error);
	assert_string_equal(spef_mac_text(&mac).text, "02:00:00:0a:0b:ff");
	assert_int_equal(spef_mac_parse("02:00:00:0a:0b", &mac, &error), SPEF_BAD_INPUT);
	assert_int_equal(spef_mac_parse("02:00:00:0a:0b:0c:0d", &mac, &error), SPEF_BAD_INPUT);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(prefixes_print_as_they_were_written),
		cmocka_unit_test(bad_prefixes_are_quoted),
		cmocka_unit_test(macs_need_six_pairs),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
