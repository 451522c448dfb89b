#include "format/ini_values.h"

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <iniparser/iniparser.h>

enum {
	/* iniparser's dictionary is quadratic, so it gets this many entries at a time. */
	BATCH = 128,
	/* It refuses a line of over 1,022 bytes. */
	LONGEST_VALUE = 1000,
};

/* iniparser's rule, for the values that are too long for it. */
static char *long_value(char *value)
{
	if (*value == '"' || *value == '\'') {
		*strchrnul(value + 1, *value) = '\0';
		return value + 1;
	}
	value[strcspn(value, ";#")] = '\0';
	return spef_trim(value);
}

/* An entry's key is its place in the batch. The last ';' keeps a backslash from joining lines. */
static bool write_batch(FILE *file, const struct spef_ini_entry *entries, size_t count)
{
	rewind(file);
	for (size_t i = 0; i < count; i++)
		if (strlen(entries[i].value) <= LONGEST_VALUE)
			fprintf(file, "%zu = %s ;\n", i, entries[i].value);
	return !fflush(file) && !ftruncate(fileno(file), ftell(file));
}

static bool load_batch(FILE *file, struct spef_ini_entry *entries, size_t count)
{
	dictionary *values;
	char name[40];

	snprintf(name, sizeof name, "/proc/self/fd/%d", fileno(file));
	values = write_batch(file, entries, count) ? iniparser_load(name) : NULL;
	if (!values)
		return false;
	for (size_t i = 0; i < count; i++) {
		size_t length = strlen(entries[i].value);

		snprintf(name, sizeof name, ":%zu", i);
		if (length > LONGEST_VALUE)
			entries[i].value = long_value(entries[i].value);
		else
			snprintf(entries[i].value, length + 1, "%s",
				 iniparser_getstring(values, name, ""));
	}
	iniparser_freedict(values);
	return true;
}

enum spef_status spef_ini_load_values(struct spef_ini *ini, struct spef_error *error)
{
	int descriptor = memfd_create("ini", MFD_CLOEXEC);
	FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "w");
	bool loaded = file;

	for (size_t first = 0; loaded && first < ini->entry_count; first += BATCH) {
		size_t left = ini->entry_count - first;

		loaded = load_batch(file, ini->entries + first, left < BATCH ? left : BATCH);
	}
	if (!loaded)
		spef_error_set_errno(error, "%s: cannot pass it to iniparser through /proc/self/fd",
				     ini->path);
	if (file)
		fclose(file);
	else if (descriptor >= 0)
		close(descriptor);
	return loaded ? SPEF_OK : SPEF_FAILED;
}
