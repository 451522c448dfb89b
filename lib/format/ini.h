/*
 * INI files, in order and with line numbers. The text is first indexed, since iniparser keeps no
 * order, case, lines or duplicates; iniparser then reads the values, as strings. A repeated section
 * or key is refused. A struct spef_ini owns every string that it hands out, but for those that
 * spef_ini_read_keys copies.
 */
#ifndef SPEF_FORMAT_INI_H
#define SPEF_FORMAT_INI_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "format/prefix_list.h"
#include "format/text.h"

enum {
	SPEF_INI_MAX_NAMES = 8,
	SPEF_INI_MAX_LINES = 5000000,
};

struct spef_ini_entry {
	char *key; /* as written */
	char *value;
	unsigned line;
};

/* [kind name...]. A name with spaces is written in double quotes. */
struct spef_ini_section {
	const char *kind; /* in lower case */
	const char *names[SPEF_INI_MAX_NAMES];
	size_t name_count;
	const struct spef_ini_entry *entries;
	size_t entry_count;
	unsigned line;
};

struct spef_ini {
	const char *path;
	struct spef_ini_section *sections;
	size_t section_count;
	struct spef_ini_entry *entries;
	size_t entry_count;
	struct spef_text text;
};

enum spef_status spef_ini_read(const char *path, struct spef_ini **ini, struct spef_error *error);

/* Takes the text over, after a failure too. */
enum spef_status spef_ini_parse(struct spef_text *text, struct spef_ini **ini,
				struct spef_error *error);
void spef_ini_free(struct spef_ini *ini);

/* For `return spef_ini_fail(ini, entry->line, error, "...", ...)`. */
#define spef_ini_fail(ini, line, error, ...) spef_fail_at(error, (ini)->path, line, __VA_ARGS__)

/* A key and where its value goes. One target is set, and keeps its value if the key is absent. */
struct spef_ini_key {
	const char *name;
	bool required;
	bool positive;		  /* refuse 0 as a rate, delay, duration or number */
	double least, most;	  /* for a number or an integer; `most` 0 is no limit */
	const char *const *words; /* for a choice; ends with NULL */

	char **text; /* a copy for the caller to free; the old one is freed */
	char **path; /* likewise, and relative to the INI file */
	bool *flag;
	double *rate, *delay, *duration, *number;
	uint32_t *integer;
	uint64_t *integer64;
	unsigned *choice; /* or an enum whose values index `words` */
	struct spef_address *address;
	struct spef_mac *mac;
	struct spef_prefix_list *prefixes, *interface_addresses, *prefix_file;

	/* With a target or alone: set to the key's entry, if there is one. */
	const struct spef_ini_entry **entry;
};

/* Reads a section, which may be NULL, by a table that ends with {0}. Refuses any other key. */
enum spef_status spef_ini_read_keys(const struct spef_ini *ini,
				    const struct spef_ini_section *section,
				    const struct spef_ini_key *keys, struct spef_error *error);

/* The index of the section's kind in `kinds`, which ends with NULL. Refuses any other kind. */
enum spef_status spef_ini_section_kind(const struct spef_ini *ini,
				       const struct spef_ini_section *section,
				       const char *const *kinds, unsigned *kind,
				       struct spef_error *error);

/* Refuses a section without `count` names. `usage` is, say, "[port NAME]". */
enum spef_status spef_ini_expect_names(const struct spef_ini *ini,
				       const struct spef_ini_section *section, size_t count,
				       const char *usage, struct spef_error *error);

/* Cuts a key of the form `FROM -> TO` in two, in place. */
enum spef_status spef_ini_split_pair(const struct spef_ini *ini, const struct spef_ini_entry *entry,
				     const char **from, const char **to, struct spef_error *error);

/* Returned by value: a router's name, quoted if need be, for a section, a key or a value. */
struct spef_ini_name {
	char text[72];
};

struct spef_ini_name spef_ini_name(const char *name);

#endif
