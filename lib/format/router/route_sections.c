#include "format/router/route_sections.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "format/value.h"

static const double LARGEST_SHARE = 1e18;

enum spef_status spef_find_neighbour(const struct spef_router_file *file, const char *name,
				     size_t *index, struct spef_error *error)
{
	for (*index = 0; *index < file->neighbour_count; ++*index)
		if (!strcasecmp(file->neighbours[*index].name, name))
			return SPEF_OK;
	return spef_fail(error, SPEF_BAD_INPUT,
			 "unknown neighbour \"%s\": expected the name of a [neighbour] section",
			 spef_excerpt(name).text);
}

static enum spef_status read_addresses(char *text, struct spef_neighbour_config *neighbour,
				       struct spef_error *error)
{
	for (char *item; (item = spef_next_item(&text));) {
		struct spef_address address;

		if (spef_address_parse(item, &address, error))
			return SPEF_BAD_INPUT;

		struct spef_address *slot =
			address.family == SPEF_IPV4 ? &neighbour->ipv4 : &neighbour->ipv6;

		if (slot->family)
			return spef_fail(
				error, SPEF_BAD_INPUT,
				"\"%s\" is a second one: expected at most one of each family",
				item);
		*slot = address;
	}
	return SPEF_OK;
}

enum spef_status spef_neighbour_section_read(const struct spef_ini *ini,
					     const struct spef_ini_section *section,
					     struct spef_router_file *file,
					     struct spef_error *error)
{
	struct spef_neighbour_config *neighbour = &file->neighbours[file->neighbour_count];
	const struct spef_ini_entry *port = NULL, *address = NULL, *mac = NULL;
	const struct spef_ini_key keys[] = {
		{"port", .entry = &port, .required = true},
		{"router", .text = &neighbour->router},
		{"address", .entry = &address},
		{"mac", .mac = &neighbour->mac, .entry = &mac},
		{0},
	};
	size_t twin;

	/* The two spellings of the section get past the check for repeats. */
	if (!spef_find_neighbour(file, section->names[0], &twin, error))
		return spef_ini_fail(ini, section->line, error,
				     "duplicate neighbour \"%s\": the first is on line %u",
				     section->names[0], file->neighbours[twin].line);
	*neighbour = (struct spef_neighbour_config){.name = spef_strdup(section->names[0]),
						    .line = section->line};
	file->neighbour_count++;
	if (spef_ini_read_keys(ini, section, keys, error) || !port)
		return SPEF_BAD_INPUT;
	while (strcasecmp(file->ports[neighbour->port].name, port->value) != 0)
		if (++neighbour->port == file->port_count)
			return spef_ini_fail(
				ini, port->line, error,
				"unknown port \"%s\": expected the name of a [port] section",
				spef_excerpt(port->value).text);
	if (address && read_addresses(address->value, neighbour, error))
		return spef_ini_fail(ini, address->line, error, "address: %s", error->message);
	neighbour->has_mac = mac;
	if (!mac && !neighbour->ipv4.family && !neighbour->ipv6.family)
		return spef_ini_fail(ini, section->line, error,
				     "[neighbour] needs the key \"address\", or \"mac\"");
	if (mac && neighbour->mac.bytes[0] & 1)
		return spef_ini_fail(ini, mac->line, error,
				     "mac: \"%s\" is a group address: expected a unicast one",
				     mac->value);
	return SPEF_OK;
}

/* NAME or NAME:SHARE. */
static enum spef_status add_member(const struct spef_router_file *file, char *item,
				   struct spef_set_config *set, struct spef_error *error)
{
	char *colon = strrchr(item, ':');
	double share = 1;
	size_t neighbour;

	if (colon) {
		char *number = spef_trim(colon + 1);

		*colon = '\0';
		if (*number && number[strlen(number) - 1] == '%')
			number[strlen(number) - 1] = '\0';
		if (spef_number_parse(number, &share, error))
			return SPEF_BAD_INPUT;
		if (share < 0 || share > LARGEST_SHARE)
			return spef_fail(error, SPEF_BAD_INPUT,
					 "bad share \"%s\": expected 0 to %g", number,
					 LARGEST_SHARE);
	}
	if (spef_find_neighbour(file, spef_trim(item), &neighbour, error))
		return SPEF_BAD_INPUT;
	for (size_t m = 0; m < set->member_count; m++)
		if (set->neighbours[m] == neighbour)
			return spef_fail(error, SPEF_BAD_INPUT, "\"%s\" is there twice",
					 file->neighbours[neighbour].name);
	if (set->member_count == SPEF_MAX_MEMBERS)
		return spef_fail(error, SPEF_BAD_INPUT, "too many: the limit is %d",
				 SPEF_MAX_MEMBERS);
	set->neighbours[set->member_count] = neighbour;
	set->shares[set->member_count++] = share;
	return SPEF_OK;
}

static enum spef_status read_members(const struct spef_router_file *file, char *text,
				     struct spef_set_config *set, struct spef_error *error)
{
	double total = 0;

	for (char *item; (item = strsep(&text, ","));) {
		if (add_member(file, item, set, error))
			return SPEF_BAD_INPUT;
		total += set->shares[set->member_count - 1];
	}
	return total > 0 ? SPEF_OK
			 : spef_fail(error, SPEF_BAD_INPUT,
				     "every share is 0: expected one above that");
}

enum spef_status spef_set_section_read(const struct spef_ini *ini,
				       const struct spef_ini_section *section,
				       struct spef_router_file *file, struct spef_error *error)
{
	struct spef_set_config *set = &file->sets[file->set_count++];
	const struct spef_ini_entry *members = NULL;
	const struct spef_ini_key keys[] = {
		{"members", .entry = &members, .required = true},
		{"prefixes", .prefixes = &set->prefixes},
		{"prefix_file", .path = &set->prefix_file},
		{0},
	};

	*set = (struct spef_set_config){.name = spef_strdup(section->names[0]),
					.line = section->line};
	if (spef_ini_read_keys(ini, section, keys, error) || !members)
		return SPEF_BAD_INPUT;
	if (read_members(file, members->value, set, error))
		return spef_ini_fail(ini, members->line, error, "members: %s", error->message);
	return SPEF_OK;
}

void spef_route_sections_free(struct spef_router_file *file)
{
	for (size_t n = 0; n < file->neighbour_count; n++) {
		free(file->neighbours[n].name);
		free(file->neighbours[n].router);
	}
	for (size_t s = 0; s < file->set_count; s++) {
		free(file->sets[s].name);
		free(file->sets[s].prefixes.items);
		free(file->sets[s].prefix_file);
	}
	free(file->neighbours);
	free(file->sets);
}
