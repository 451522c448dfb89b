#include "format/ini.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "format/ini_values.h"
#include "format/string_index.h"

struct indexer {
	struct spef_ini *ini;
	struct spef_lines lines;
	size_t section_room, entry_room;
	struct spef_string_index section_lines, key_lines; /* keys: of the current section */
};

static bool is_comment_or_empty(const char *text)
{
	text += spef_space_length(text);
	return !*text || *text == ';' || *text == '#';
}

/* The first `wanted` outside double quotes, or NULL. */
static char *find_unquoted(char *text, const char *wanted)
{
	size_t length = strlen(wanted);

	for (bool quoted = false; *text; text++) {
		if (!quoted && *text == *wanted && !strncmp(text, wanted, length))
			return text;
		quoted ^= *text == '"';
	}
	return NULL;
}

/* The line on which the same text, in any letter case, first stood. Frees the text. */
static unsigned first_line(struct spef_string_index *index, char *text, unsigned line)
{
	for (char *c = text; *c; c++)
		*c = *c == '\t' ? ' ' : (char)tolower((unsigned char)*c);
	line = spef_index_add(index, text, line);
	free(text);
	return line;
}

static char *next_name(char **rest)
{
	char *name = *rest + spef_space_length(*rest), *end;

	if (*name != '"' || !(end = strchr(name + 1, '"')))
		return spef_next_word(rest);
	*end = '\0';
	*rest = end + 1;
	return name + 1;
}

static char *section_title(const struct spef_ini_section *section)
{
	char *title = spef_strdup(section->kind);

	for (size_t i = 0; i < section->name_count; i++) {
		char *longer = spef_format("%s\n%s", title, section->names[i]);

		free(title);
		title = longer;
	}
	return title;
}

static enum spef_status add_section(struct indexer *indexer, char *line, struct spef_error *error)
{
	struct spef_ini *ini = indexer->ini;
	struct spef_ini_section section = {.line = indexer->lines.number};
	struct spef_excerpt shown = spef_excerpt(line);
	char *end = find_unquoted(line, "]"), *rest = line + 1, *kind;
	unsigned first;

	if (!end || !is_comment_or_empty(end + 1))
		return spef_ini_fail(ini, section.line, error,
				     "bad section %s: expected [KIND NAME...] on a line of its own",
				     shown.text);
	*end = '\0';
	section.kind = kind = spef_next_word(&rest);
	if (!kind)
		return spef_ini_fail(ini, section.line, error, "a section without a kind");
	for (; *kind; kind++)
		*kind = (char)tolower((unsigned char)*kind);
	for (const char *name; (name = next_name(&rest));) {
		if (section.name_count == SPEF_INI_MAX_NAMES)
			return spef_ini_fail(ini, section.line, error,
					     "too many words in %s: put a name in double quotes",
					     shown.text);
		section.names[section.name_count++] = name;
	}
	first = first_line(&indexer->section_lines, section_title(&section), section.line);
	if (first != section.line)
		return spef_ini_fail(
			ini, section.line, error, "duplicate section %s: the first is on line %u%s",
			shown.text, first,
			strcmp(section.kind, "link") != 0
				? ""
				: "; a parallel link needs a label, as in [link A B 2]");
	spef_index_clear(&indexer->key_lines);
	ini->sections = spef_grow(ini->sections, &indexer->section_room, ini->section_count + 1,
				  sizeof section);
	ini->sections[ini->section_count++] = section;
	return SPEF_OK;
}

/* Whether the next line has no `=`, and is neither a section nor a comment. */
static bool next_is_bare(const struct spef_lines *lines)
{
	const char *next = lines->rest ? lines->rest + strspn(lines->rest, " \t") : "";

	return !strchr("[;#\n", *next) && next[strcspn(next, "=;#\n")] != '=';
}

/* A value goes on after a backslash, or after a comma if no entry follows. */
static void join_continuations(struct spef_lines *lines, char *value)
{
	for (char *part = value; *value != '"' && *value != '\'';) {
		char *end = part + strcspn(part, ";#"), *next;
		bool commented = *end;

		while (end > part && isspace((unsigned char)end[-1]))
			end--;
		if (end > part && end[-1] == '\\' && !commented)
			*--end = '\0';
		else if (end == part || end[-1] != ',' || !next_is_bare(lines))
			return;
		next = spef_next_line(lines);
		if (!next)
			return;
		part = memmove(end, next, strlen(next) + 1);
	}
}

/* iniparser would drop in silence whatever follows a closing quote. */
static bool is_well_quoted(const char *value)
{
	const char *end;

	if (*value != '"' && *value != '\'')
		return true;
	end = strchr(value + 1, *value);
	return end && is_comment_or_empty(end + 1);
}

/* In "A/24; B/24" the second prefix is hardly meant as a comment. */
static bool hides_a_prefix(const char *value)
{
	const char *mark = value + strcspn(value, ";#\"'");
	char word[sizeof(struct spef_address_text)];
	struct spef_prefix prefix;
	struct spef_error ignored;

	return *mark == ';' && mark > value && isdigit((unsigned char)mark[-1]) &&
	       sscanf(mark + 1, " %51[0-9A-Fa-f.:/]", word) == 1 && strchr(word, '/') &&
	       !spef_interface_address_parse(word, &prefix, &ignored);
}

static enum spef_status add_entry(struct indexer *indexer, char *line, struct spef_error *error)
{
	struct spef_ini *ini = indexer->ini;
	struct spef_ini_entry entry = {.line = indexer->lines.number};
	char *equals = find_unquoted(line, "=");
	unsigned first;

	if (!equals || equals == line)
		return spef_ini_fail(ini, entry.line, error,
				     "bad line \"%s\": expected KEY = VALUE, a [section] or a "
				     "; comment",
				     spef_excerpt(line).text);
	if (!ini->section_count)
		return spef_ini_fail(ini, entry.line, error,
				     "\"%s\" stands before the first [section]",
				     spef_excerpt(line).text);
	*equals = '\0';
	entry.key = spef_trim(line);
	entry.value = spef_trim(equals + 1);
	join_continuations(&indexer->lines, entry.value);
	if (!is_well_quoted(entry.value))
		return spef_ini_fail(ini, entry.line, error,
				     "bad value %s: expected one pair of quotes around all of it",
				     spef_excerpt(entry.value).text);
	if (hides_a_prefix(entry.value))
		return spef_ini_fail(
			ini, entry.line, error,
			"bad value \"%s\": a ; starts a comment, so separate prefixes with commas",
			spef_excerpt(entry.value).text);
	first = first_line(&indexer->key_lines, spef_strdup(entry.key), entry.line);
	if (first != entry.line)
		return spef_ini_fail(ini, entry.line, error,
				     "duplicate key \"%s\": the first is on line %u",
				     spef_excerpt(entry.key).text, first);
	ini->entries =
		spef_grow(ini->entries, &indexer->entry_room, ini->entry_count + 1, sizeof entry);
	ini->entries[ini->entry_count++] = entry;
	ini->sections[ini->section_count - 1].entry_count++;
	return SPEF_OK;
}

static enum spef_status index_lines(struct spef_ini *ini, struct spef_error *error)
{
	struct indexer indexer = {.ini = ini, .lines.rest = ini->text.bytes};
	enum spef_status status = SPEF_OK;

	ini->entries = spef_grow(NULL, &indexer.entry_room, 1, sizeof *ini->entries);
	for (char *line; !status && (line = spef_next_line(&indexer.lines));) {
		if (is_comment_or_empty(line))
			continue;
		if (*line == '[')
			status = add_section(&indexer, line, error);
		else
			status = add_entry(&indexer, line, error);
	}
	spef_index_clear(&indexer.section_lines);
	spef_index_clear(&indexer.key_lines);
	for (size_t s = 0, first = 0; s < ini->section_count; s++) {
		ini->sections[s].entries = ini->entries + first;
		first += ini->sections[s].entry_count;
	}
	return status;
}

static enum spef_status check_length(const struct spef_ini *ini, struct spef_error *error)
{
	size_t lines = 0;

	for (const char *c = ini->text.bytes; *c; c++)
		lines += *c == '\n';
	if (lines > SPEF_INI_MAX_LINES)
		return spef_ini_fail(ini, 0, error, "more than the limit of %d lines",
				     SPEF_INI_MAX_LINES);
	return SPEF_OK;
}

enum spef_status spef_ini_parse(struct spef_text *text, struct spef_ini **ini,
				struct spef_error *error)
{
	struct spef_ini *parsed = spef_alloc(1, sizeof *parsed);
	enum spef_status status;

	parsed->text = *text;
	parsed->path = text->path;
	*text = (struct spef_text){0};
	status = check_length(parsed, error);
	if (!status)
		status = index_lines(parsed, error);
	if (!status)
		status = spef_ini_load_values(parsed, error);
	if (status)
		spef_ini_free(parsed);
	*ini = status ? NULL : parsed;
	return status;
}

enum spef_status spef_ini_read(const char *path, struct spef_ini **ini, struct spef_error *error)
{
	struct spef_text text;

	*ini = NULL;
	if (spef_text_read(path, &text, error))
		return SPEF_BAD_INPUT;
	return spef_ini_parse(&text, ini, error);
}

void spef_ini_free(struct spef_ini *ini)
{
	if (!ini)
		return;
	spef_text_free(&ini->text);
	free(ini->sections);
	free(ini->entries);
	free(ini);
}

static char *unquote(char *name)
{
	size_t length = strlen(name = spef_trim(name));

	if (length < 2 || *name != '"' || name[length - 1] != '"')
		return name;
	name[length - 1] = '\0';
	return name + 1;
}

enum spef_status spef_ini_split_pair(const struct spef_ini *ini, const struct spef_ini_entry *entry,
				     const char **from, const char **to, struct spef_error *error)
{
	char *ascii = find_unquoted(entry->key, "->");
	char *arrow = ascii ? ascii : find_unquoted(entry->key, "\u2192");

	if (!arrow)
		return spef_ini_fail(ini, entry->line, error,
				     "bad demand \"%s\": expected FROM -> TO = RATE",
				     spef_excerpt(entry->key).text);
	*to = unquote(arrow + strlen(ascii ? "->" : "\u2192"));
	*arrow = '\0';
	*from = unquote(entry->key);
	return SPEF_OK;
}

struct spef_ini_name spef_ini_name(const char *name)
{
	struct spef_ini_name result;
	const char *quote = strstr(name, "\u2192") ? "\"" : "";

	for (const char *c = name; *c; c++)
		if (spef_space_length(c) || strchr("[]=;#'\\,<>", *c))
			quote = "\"";
	snprintf(result.text, sizeof result.text, "%s%s%s", quote, name, quote);
	return result;
}
