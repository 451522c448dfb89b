/* Reading a section by a table of its keys. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "format/ini.h"
#include "format/value.h"
#include "format/words.h"

enum {
	MAX_KEYS = 48,
};

static enum spef_status store_real(const struct spef_ini_key *key, const char *text,
				   struct spef_error *error)
{
	const struct {
		double *target;
		enum spef_status (*parse)(const char *, double *, struct spef_error *);
	} kinds[] = {
		{key->rate, spef_rate_parse},
		{key->delay, spef_delay_parse},
		{key->duration, spef_duration_parse},
		{key->number, spef_number_parse},
	};

	for (size_t i = 0; i < SPEF_COUNT_OF(kinds); i++) {
		double value;

		if (!kinds[i].target)
			continue;
		if (kinds[i].parse(text, &value, error))
			return SPEF_BAD_INPUT;
		if (key->positive && value <= 0)
			return spef_fail(error, SPEF_BAD_INPUT,
					 "bad value \"%s\": expected more than 0", text);
		if (key->most != 0 && (value < key->least || value > key->most))
			return spef_fail(error, SPEF_BAD_INPUT,
					 "bad value \"%s\": expected %g to %g", text, key->least,
					 key->most);
		if (value < key->least)
			return spef_fail(error, SPEF_BAD_INPUT,
					 "bad value \"%s\": expected %g or more", text, key->least);
		*kinds[i].target = value;
	}
	return SPEF_OK;
}

static enum spef_status store_integer(const struct spef_ini_key *key, const char *text,
				      struct spef_error *error)
{
	uint64_t widest = key->integer ? UINT32_MAX : UINT64_MAX, value;

	if (spef_integer_parse(text, (uint64_t)key->least,
			       key->most != 0 ? (uint64_t)key->most : widest, &value, error))
		return SPEF_BAD_INPUT;
	if (key->integer)
		*key->integer = value;
	else
		*key->integer64 = value;
	return SPEF_OK;
}

static enum spef_status store_path(const struct spef_ini *ini, const struct spef_ini_key *key,
				   const char *text, struct spef_error *error)
{
	enum spef_status status = SPEF_OK;
	char *path;

	if (!*text)
		return spef_fail(error, SPEF_BAD_INPUT, "no value: expected a path");
	if (key->prefix_file && ini->text.in_memory)
		return spef_fail(error, SPEF_BAD_INPUT, "text in memory may not name a file");
	path = spef_path_beside(ini->path, text);
	if (key->path) {
		free(*key->path);
		*key->path = path;
	} else {
		status = spef_prefix_file_read(path, key->prefix_file, error);
		free(path);
	}
	return status;
}

static enum spef_status store(const struct spef_ini *ini, const struct spef_ini_key *key,
			      const char *text, struct spef_error *error)
{
	if (key->text) {
		free(*key->text);
		*key->text = spef_strdup(text);
		return SPEF_OK;
	}
	if (key->path || key->prefix_file)
		return store_path(ini, key, text, error);
	if (key->flag)
		return spef_flag_parse(text, key->flag, error);
	if (key->integer || key->integer64)
		return store_integer(key, text, error);
	if (key->choice)
		return spef_choice_parse(text, key->words, key->choice, error);
	if (key->address)
		return spef_address_parse(text, key->address, error);
	if (key->mac)
		return spef_mac_parse(text, key->mac, error);
	if (key->prefixes)
		return spef_prefix_list_parse(text, false, key->prefixes, error);
	if (key->interface_addresses)
		return spef_prefix_list_parse(text, true, key->interface_addresses, error);
	return store_real(key, text, error);
}

enum spef_status spef_ini_read_keys(const struct spef_ini *ini,
				    const struct spef_ini_section *section,
				    const struct spef_ini_key *keys, struct spef_error *error)
{
	const char *names[MAX_KEYS + 1] = {0};
	unsigned lines[MAX_KEYS] = {0};

	if (!section)
		return SPEF_OK;
	for (size_t k = 0; keys[k].name; k++) {
		assert(k < MAX_KEYS);
		names[k] = keys[k].name;
	}
	for (size_t e = 0; e < section->entry_count; e++) {
		const struct spef_ini_entry *entry = &section->entries[e];
		unsigned k;

		if (spef_choice_parse(entry->key, names, &k, error))
			return spef_ini_fail(ini, entry->line, error,
					     "unknown key \"%s\" in [%s]: %s",
					     spef_excerpt(entry->key).text, section->kind,
					     spef_word_hint(entry->key, names).text);
		if (lines[k])
			return spef_ini_fail(ini, entry->line, error,
					     "duplicate key \"%s\": the first is on line %u",
					     entry->key, lines[k]);
		lines[k] = entry->line;
		if (keys[k].entry)
			*keys[k].entry = entry;
		if (store(ini, &keys[k], entry->value, error))
			return spef_ini_fail(ini, entry->line, error, "%s: %s", names[k],
					     error->message);
	}
	for (size_t k = 0; names[k]; k++)
		if (keys[k].required && !lines[k])
			return spef_ini_fail(ini, section->line, error, "[%s] needs the key \"%s\"",
					     section->kind, names[k]);
	return SPEF_OK;
}

enum spef_status spef_ini_section_kind(const struct spef_ini *ini,
				       const struct spef_ini_section *section,
				       const char *const *kinds, unsigned *kind,
				       struct spef_error *error)
{
	if (!spef_choice_parse(section->kind, kinds, kind, error))
		return SPEF_OK;
	return spef_ini_fail(ini, section->line, error, "unknown section [%s]: %s",
			     spef_excerpt(section->kind).text,
			     spef_word_hint(section->kind, kinds).text);
}

enum spef_status spef_ini_expect_names(const struct spef_ini *ini,
				       const struct spef_ini_section *section, size_t count,
				       const char *usage, struct spef_error *error)
{
	if (section->name_count == count)
		return SPEF_OK;
	return spef_ini_fail(ini, section->line, error, "[%s] has %zu name%s: expected %s",
			     section->kind, section->name_count,
			     section->name_count == 1 ? "" : "s", usage);
}
