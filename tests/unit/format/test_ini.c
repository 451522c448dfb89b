/* Each of iniparser's pitfalls, and the layer that keeps them from users. */
#include "base/memory.h"
#include "format/ini.h"
#include "unit.h"

static enum spef_status try_parse(const char *data, size_t size, struct spef_ini **ini,
				  struct spef_error *error)
{
	struct spef_text text;

	if (spef_text_from_memory("t.ini", data, size, &text, error))
		return SPEF_BAD_INPUT;
	return spef_ini_parse(&text, ini, error);
}

static struct spef_ini *parse(const char *data)
{
	struct spef_error error;
	struct spef_ini *ini = NULL;

	assert_ok(try_parse(data, strlen(data), &ini, &error), &error);
	return ini;
}

static void assert_refused(const char *data, const char *message)
{
	struct spef_error error;
	struct spef_ini *ini;

	assert_int_equal(try_parse(data, strlen(data), &ini, &error), SPEF_BAD_INPUT);
	assert_contains(error.message, message);
}

TEST(order_spelling_and_lines_are_kept)
{
	struct spef_ini *ini = parse("\xef\xbb\xbf[Link Zed \"New York\"] ; note\r\n"
				     "; ends in a backslash \\\r\n"
				     "\tKey\t= Value # note \\\r\n"
				     "empty =\r\n"
				     "quoted = \"a ; b\" ; note\r\n"
				     "[a]");

	assert_int_equal(ini->section_count, 2);
	assert_string_equal(ini->sections[0].kind, "link");
	assert_string_equal(ini->sections[0].names[0], "Zed");
	assert_string_equal(ini->sections[0].names[1], "New York");
	assert_int_equal(ini->sections[0].entry_count, 3);
	assert_string_equal(ini->entries[0].key, "Key");
	assert_string_equal(ini->entries[0].value, "Value");
	assert_int_equal(ini->entries[0].line, 3);
	assert_string_equal(ini->entries[1].value, "");
	assert_string_equal(ini->entries[2].value, "a ; b");
	assert_int_equal(ini->sections[1].line, 6);
	spef_ini_free(ini);
}

TEST(values_of_any_length_follow_one_rule)
{
	for (int length = 990; length < 1040; length++) {
		char *data = spef_format("[a]\nk = %0*d ; note\nq = '%0*d;' # note\n", length, 1,
					 length, 1);
		struct spef_ini *ini = parse(data);

		assert_int_equal(strlen(ini->entries[0].value), length);
		assert_int_equal(strlen(ini->entries[1].value), length + 1);
		spef_ini_free(ini);
		free(data);
	}
}

TEST(a_value_may_go_on_over_lines)
{
	struct spef_ini *ini = parse("[a]\nk = 1, ; one\n  2,\n  3,\nj = x \\\n y\nl = z");

	assert_string_equal(ini->entries[0].value, "1,2,3,");
	assert_string_equal(ini->entries[1].value, "x y");
	assert_int_equal(ini->entries[2].line, 7);
	spef_ini_free(ini);
}

TEST(mistakes_name_their_line)
{
	assert_refused("[a b]\n\n[A  B]",
		       "t.ini:3: duplicate section [A  B]: the first is on line 1");
	assert_refused("[a]\nk = 1\nK = 2", "t.ini:3: duplicate key \"K\": the first is on line 2");
	assert_refused("k = 1", "t.ini:1: \"k = 1\" stands before");
	assert_refused("[a]\nk", "t.ini:2: bad line \"k\"");
	assert_refused("[a", "t.ini:1: bad section");
	assert_refused("[a]\nk = \"1\", \"2\"", "t.ini:2: bad value");
	assert_refused("\x1f\x8b...", "gzip");
}

TEST(other_encodings_become_utf8)
{
	static const char utf16[] = "\xff\xfe[\0a\0 \0\xe9\0]\0";
	struct spef_ini *ini = parse("\n[a \xe9\x80ü]");
	struct spef_error error;

	assert_string_equal(ini->sections[0].names[0], "é€ü");
	assert_int_equal(ini->text.guessed_line, 2);
	spef_ini_free(ini);
	for (size_t skip = 0; skip <= 2; skip += 2) {
		assert_ok(try_parse(utf16 + skip, sizeof utf16 - 1 - skip, &ini, &error), &error);
		assert_string_equal(ini->sections[0].names[0], "é");
		spef_ini_free(ini);
	}
}

TEST(a_table_reads_keys_and_refuses_others)
{
	struct spef_ini *ini = parse("[a]\nCapacity = 10G\ncost = 010\n[b]\ncapcity = 1\n"
				     "[c]\ncapacity = abc\n[d]\n");
	struct spef_error error;
	double capacity = 0;
	uint32_t cost = 0;
	const struct spef_ini_key keys[] = {
		{"capacity", .required = true, .rate = &capacity},
		{"cost", .integer = &cost},
		{0},
	};
	static const char *const messages[] = {
		"t.ini:5: unknown key \"capcity\" in [b]: did you mean \"capacity\"?",
		"t.ini:7: capacity: bad value \"abc\": expected a rate",
		"t.ini:8: [d] needs the key \"capacity\"",
	};

	assert_ok(spef_ini_read_keys(ini, &ini->sections[0], keys, &error), &error);
	assert_near(capacity, 1e10, 0);
	assert_int_equal(cost, 10);
	for (size_t i = 0; i < SPEF_COUNT_OF(messages); i++) {
		assert_int_equal(spef_ini_read_keys(ini, &ini->sections[i + 1], keys, &error),
				 SPEF_BAD_INPUT);
		assert_contains(error.message, messages[i]);
	}
	spef_ini_free(ini);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(order_spelling_and_lines_are_kept),
		cmocka_unit_test(values_of_any_length_follow_one_rule),
		cmocka_unit_test(a_value_may_go_on_over_lines),
		cmocka_unit_test(mistakes_name_their_line),
		cmocka_unit_test(other_encodings_become_utf8),
		cmocka_unit_test(a_table_reads_keys_and_refuses_others),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
